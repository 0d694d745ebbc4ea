{#
    Time in SQL is a whole number of ticks, so that sums are exact on every engine.
    A date becomes the start of its day, on a calendar in which every year has 366 days.
    306 days on, 1 March is 1 January, and the day that common years lack is the last of the year.
#}
{% macro ticks(time) -%}
    {%- set clock = var('pyepi').clock -%}
    {%- if not clock.dates -%}
        {{ years_to_ticks(time if clock.units_a_year == 1 else time ~ ' / ' ~ clock.units_a_year ~ 'e0') }}
    {%- elif clock.epi -%}
        {{ years_to_ticks('1970 + ' ~ day_number(time) ~ ' / 365.25e0') }}
    {%- else -%}
        cast(year({{ time }} + 306) * 366 + dayofyear({{ time }} + 306) - 307 as bigint)
        * {{ clock.calendar_day }}
    {%- endif -%}
{%- endmacro %}
