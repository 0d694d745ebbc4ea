{# A join condition on a list of the plan's columns, which may be empty. #}
{% macro same(columns, left, right) -%}
    {%- for column in columns -%}
        {{ left }}.{{ column.alias }} = {{ right }}.{{ column.alias }}{{ ' and ' if not loop.last }}
    {%- else -%}
        true
    {%- endfor -%}
{%- endmacro %}
