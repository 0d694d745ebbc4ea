{# Anything from the year 9999 on is open-ended. #}
{% macro years_to_ticks(years) -%}
    cast(round(
        case
            when {{ years }} > 9999 then 9999
            when {{ years }} < -9999 then -9999
            else {{ years }}
        end * {{ var('pyepi').clock.year }}e0
    ) as bigint)
{%- endmacro %}
