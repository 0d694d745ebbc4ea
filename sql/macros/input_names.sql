{# A relation of what the user calls each input table and each of its columns. #}
{% macro input_names() -%}
    (
        select * from (
            values
            {%- for name, table in var('pyepi').tables.items() %}
            {%- set last_table = loop.last %}
            {%- for alias, column in table.names.items() %}
            (
                '{{ name }}', {{ literal(table.source) }}, {{ literal(table.label) }},
                '{{ alias }}', {{ literal(column) }}
            ){{ ',' if not (last_table and loop.last) }}
            {%- endfor %}
            {%- endfor %}
        ) as names (input_table, source, label, alias, column_name)
    )
{%- endmacro %}
