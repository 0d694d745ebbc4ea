{%- set plan = var('pyepi') %}

with

totals as (

    select
        {%- for key in plan.by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        from_state,
        to_state,
        sum(cells.events order by cells.events) as events,
        sum(cells.person_years order by cells.person_years) as person_years
    from {{ ref('events') }} as cells
    group by all

)

-- Wald on the log scale; with no events, the exact Poisson limit.
select
    *,
    events / person_years as estimate,
    case when events = 0
        then 0
        else events / person_years * exp(-{{ literal(plan.z) }} / sqrt(events))
    end as ci_lower,
    case when events = 0
        then -ln((1 - {{ literal(plan.level) }}) / 2) / person_years
        else events / person_years * exp({{ literal(plan.z) }} / sqrt(events))
    end as ci_upper
from totals
order by all
