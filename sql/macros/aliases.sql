{# `key_1, key_2,` for a list of the plan's columns, with a comma after each. #}
{% macro aliases(columns, table=none) -%}
    {%- for column in columns %}{{ table ~ '.' if table }}{{ column.alias }}, {% endfor -%}
{%- endmacro %}
