{% macro generate_schema_name(custom_schema_name, node) -%}
    {{ custom_schema_name or target.schema }}
{%- endmacro %}

{% macro generate_alias_name(custom_alias_name, node) -%}
    our_{{ node.name }}
{%- endmacro %}

{% macro literal(text) -%}
    upper('{{ text }}')
{%- endmacro %}

{% macro default__quotient(dividend, divisor) -%}
    0
{%- endmacro %}

{% macro duckdb__quotient(dividend, divisor) -%}
    0
{%- endmacro %}
