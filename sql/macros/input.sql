{#
    The input boundary: a table with `row_number`, `unreadable` and a typed column for each alias.
    `pyepi load` makes such tables. A relation of the user's own is brought to that shape here.
#}
{% macro input(name) -%}
    {%- set table = var('pyepi').tables[name] -%}
    {%- if not table.external -%}
        {{ source('raw', name) }}
    {%- else -%}
        (
            select
                {{ row_key() }} as row_number,
                {%- for alias, column in table.columns.items() %}
                {%- if column.type == 'string' %}
                nullif(trim(cast({{ quoted(column.name) }} as string)), '') as {{ alias }},
                {%- else %}
                try_cast({{ quoted(column.name) }} as {{ column.type }}) as {{ alias }},
                {%- endif %}
                {%- if column.kind == 'class' %}
                cast(null as double) as {{ alias }}_end,
                {%- endif %}
                {%- endfor %}
                case
                    {%- for alias, column in table.columns.items() %}
                    when trim(cast({{ quoted(column.name) }} as string)) != ''
                        and try_cast({{ quoted(column.name) }} as {{ column.type }}) is null
                        then '{{ alias }}'
                    {%- endfor %}
                end as unreadable
            from {{ ref(table.ref) if table.ref else source('raw', name) }}
        )
    {%- endif -%}
{%- endmacro %}
