{#
    Time in SQL is a whole number of ticks, so that sums are exact on every engine.
    A date becomes the start of its day, on a calendar in which every year has 366 days.
#}
{% macro ticks(time, days_later=none) -%}
    {%- set clock = var('pyepi').clock -%}
    {%- if not clock.dates -%}
        {{ years_to_ticks(time) }}
    {%- else -%}
        {%- set day = day_number(time) ~ (' + ' ~ days_later if days_later else '') -%}
        {%- if clock.epi -%}
            {{ years_to_ticks('1970 + (' ~ day ~ ') / 365.25e0') }}
        {%- else -%}
            {{ calendar_day(day) }} * {{ clock.calendar_day }}
        {%- endif -%}
    {%- endif -%}
{%- endmacro %}

{#
    Count days from 1 March of year 0, so that a leap day ends its year. Put back the leap days
    that centuries skip; then every four years hold three common ones, each a day short of 366.
#}
{% macro calendar_day(day_number) -%}
    {%- set day = '(' ~ day_number ~ ' + 719468)' -%}
    {%- set skipped = quotient(quotient('4 * ' ~ day ~ ' + 3', 146097) ~ ' * 3 + 3', 4) -%}
    {%- set julian = '(' ~ day ~ ' + ' ~ skipped ~ ')' -%}
    ({{ julian }} + {{ quotient(quotient('4 * ' ~ julian ~ ' + 3', 1461) ~ ' * 3 + 3', 4) }} + 60)
{%- endmacro %}
