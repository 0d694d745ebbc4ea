{# `key_1 as "sex",` for a list of the plan's columns, with a comma after each. #}
{% macro named(columns, table=none) -%}
    {%- for column in columns -%}
        {{ table ~ '.' if table }}{{ column.alias }} as {{ quoted(column.name) }},
    {% endfor -%}
{%- endmacro %}
