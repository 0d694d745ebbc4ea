{# A relation of the classes between borders: `class` from 1, `left_end` and `right_end`. #}
{% macro classes_between(borders) -%}
    (
        select
            row_number() over (order by left_end) as class,
            left_end,
            lead(left_end) over (order by left_end) as right_end
        from unnest(cast('[{{ borders | join(", ") }}]' as double[])) as borders (left_end)
        qualify right_end is not null
    )
{%- endmacro %}
