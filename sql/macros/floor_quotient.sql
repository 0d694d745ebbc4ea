{# Whole division of ticks, rounded down also below 0, where SQL rounds up. #}
{% macro floor_quotient(ticks, divisor) -%}
    {%- set lift = 40000 * var('pyepi').clock.year // divisor -%}
    ({{ quotient(ticks ~ ' + ' ~ lift * divisor, divisor) }} - {{ lift }})
{%- endmacro %}
