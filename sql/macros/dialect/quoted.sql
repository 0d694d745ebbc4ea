{# A user's name as an identifier. #}
{% macro quoted(name) -%}
    {{ adapter.dispatch('quoted')(name) }}
{%- endmacro %}

{% macro duckdb__quoted(name) -%}
    "{{ name | replace('"', '""') }}"
{%- endmacro %}

{% macro spark__quoted(name) -%}
    `{{ name | replace('`', '``') }}`
{%- endmacro %}
