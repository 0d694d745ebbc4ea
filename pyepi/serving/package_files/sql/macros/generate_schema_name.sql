{#
    These two name only this package's relations, which so never meet those of your own models.
    Marts go to one schema and all that may hold persons to another, unless you set `+schema`.
#}
{% macro generate_schema_name(custom_schema_name, node) -%}
    {%- if custom_schema_name not in (none, 'audit', 'private') -%}
        {{ target.schema }}_{{ custom_schema_name }}
    {%- elif node.original_file_path.replace('\\', '/').startswith('sql/marts/') -%}
        {{ target.schema }}_{{ node.package_name }}
    {%- else -%}
        {{ target.schema }}_{{ node.package_name }}_private
    {%- endif -%}
{%- endmacro %}

{% macro generate_alias_name(custom_alias_name, node) -%}
    {{ node.name }}
{%- endmacro %}
