{% macro ticks_to_years(ticks) -%}
    cast({{ ticks }} as double) / {{ var('pyepi').clock.year }}
{%- endmacro %}
