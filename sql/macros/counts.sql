{#
    When a stock was counted, as a decimal year, from the ends of its period as the table states
    them. A bare whole year is that calendar year. If any bare label lies within a year, they are
    all dates of counts, and the last day of a month stands for the start of the next.
#}
{% macro stock_date(counted, left_end, right_end) -%}
    case
        when {{ right_end }} is null and bool_or({{ right_end }} is null and {{ left_end }} % 1 != 0) over () then
            if(
                abs({{ left_end }} - round(12 * {{ left_end }}) / 12) < 1 / 330,
                round(12 * {{ left_end }}) / 12,
                {{ left_end }}
            )
        else {{ left_end }} + {{ {'start': 0, 'middle': 0.5, 'end': 1}[counted] }}
            * coalesce({{ right_end }} - {{ left_end }}, 1)
    end
{%- endmacro %}

{# A row's end, moved onto the border of its class if it is past it or off it only by rounding. #}
{% macro on_border(table, column, scale) -%}
    {%- set value = table ~ '.' ~ column -%}
    case
        when {{ value }} < {{ table }}.class_from + {{ scale.rounding }} then {{ table }}.class_from
        when {{ value }} > {{ table }}.class_to - {{ scale.rounding }} then {{ table }}.class_to
        else {{ value }}
    end
{%- endmacro %}

{#
    A relation of the columns of person-years that look like counts of persons: by their name, or
    because all their values are whole. `is_too_large` says that as counts they could not be near
    person-years: their periods are parts of a year.
#}
{% macro unsure_time(counts, classes) -%}
    {%- set plan = var('pyepi') -%}
    (
        with period_lengths as (
            select input_table, median(right_end - left_end) as years
            from {{ classes }}
            where axis = '{{ plan.counts.period }}'
            group by input_table
        ),

        columns_of_time (input_table, label, column_name, named_as_persons, is_whole) as (
            select null::varchar, null::varchar, null::varchar, false, false
            {%- for time in plan.counts.unsure_time %}
            union all
            select
                '{{ time.table }}',
                {{ literal(plan.tables[time.table].label) }},
                {{ literal(time.column) }},
                {{ time.named_as_persons }},
                bool_and({{ time.alias }} % 1 = 0)
            from {{ counts }}
            {%- endfor %}
        )

        select
            format(
                '{}: {} is given as person-years, but {}. If it counts persons, say when in each '
                || 'period with `stock`: start (such as 1 January), middle or end. If it is '
                || 'person-years, write `stock: false`.',
                label,
                column_name,
                if(named_as_persons, 'is named like a population', 'has only whole numbers')
            ) as message,
            coalesce(
                own.years < 0.9 and (named_as_persons or own.years < 0.9 * events.years), false
            ) as is_too_large
        from columns_of_time
        left join period_lengths as own using (input_table)
        left join period_lengths as events on events.input_table = '{{ plan.counts.events_table }}'
        where named_as_persons or is_whole
    )
{%- endmacro %}
