{# A model is built in the schema named for its layer: staging, intermediate or marts. #}
{% macro generate_schema_name(custom_schema_name, node) -%}
    {%- set folders = node.original_file_path.replace('\\', '/').split('/') -%}
    {{ custom_schema_name or (folders[1] if folders[0] == 'sql' else target.schema) }}
{%- endmacro %}
