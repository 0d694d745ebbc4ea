{# A user's text as a string literal, or a number as a double, or none as null. #}
{% macro literal(value) -%}
    {%- if value is none -%}
        null
    {%- elif value is number -%}
        cast('{{ value }}' as double)
    {%- else -%}
        {{ adapter.dispatch('text_literal')(value) }}
    {%- endif -%}
{%- endmacro %}

{% macro duckdb__text_literal(text) -%}
    '{{ text | replace("'", "''") }}'
{%- endmacro %}

{# Spark reads backslashes as escapes, and replaces ${...} before it parses. #}
{% macro spark__text_literal(text) -%}
    '{{ text | replace('\\', '\\\\') | replace("'", "\\'") | replace('$', '\\044') }}'
{%- endmacro %}
