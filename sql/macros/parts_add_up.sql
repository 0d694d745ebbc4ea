{# A data test: for each stratum and key, the estimates in `parts` sum to the one in `whole`. #}
{% macro parts_add_up(whole, parts, key, tolerance, complaint) -%}
    {%- set columns %}
        {%- for column in var('pyepi').by %}{{ quoted(column.name) }}, {% endfor %}{{ key }}
    {%- endset %}
    select format('{{ complaint }} in {:,} places.', count(*)) as message
    from (
        select sum(estimate) as _gap, count(*) - count(estimate) as _missing
        from (
            select {{ columns }}, estimate from {{ whole }}
            union all
            select {{ columns }}, -estimate as estimate from {{ parts }}
        )
        group by {{ columns }}
    )
    where _missing > 0 or abs(_gap) > {{ tolerance }}
    having count(*) > 0
{%- endmacro %}
