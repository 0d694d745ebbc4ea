{%- set plan = var('pyepi') %}

-- Everyone is in some state at every time, and so has spent all the time since the start in them.
with

sums as (

    {%- for mart, whole in [('state_probabilities', '1'), ('sojourn_times', 'time')] %}
    select
        '{{ mart }}' as mart,
        {%- for key in plan.by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        {%- for column in plan.start_columns %}
        {{ quoted(column) }},
        {%- endfor %}
        time,
        coalesce(
            abs(sum(estimate) - {{ whole }}) <= 1e-9 * (1 + {{ whole }})
            and min(estimate) >= 0
            and count(estimate) = count(*),
            false
        ) as sound
    from {{ ref(mart) }}
    group by
        {%- for key in plan.by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        {%- for column in plan.start_columns %}
        {{ quoted(column) }},
        {%- endfor %}
        time
    {{ 'union all' if not loop.last }}
    {%- endfor %}

)

select distinct mart || ' has values that are negative, missing or do not add up.' as message
from sums
where not sound
