{%- set plan = var('pyepi') %}
{%- set cell = plan['keys'] + plan.columns %}

-- depends_on: {{ ref('int_rejections') }}
with

cells as (

    select * from {{ ref('int_placed_cells') }} where fate = 'tabulated'

),

at_risk as (

    select {{ aliases(cell) }} from_state, sum(person_years) as person_years
    from cells
    group by all
    having sum(person_years) > 0

),

counted as (

    select {{ aliases(cell) }} from_state, to_state, sum(events) as events
    from cells
    where to_state is not null
    group by all

),

ways_out as (

    select * from (
        values
        {%- for from_state, to_state in plan.transitions %}
        ({{ literal(from_state) }}, {{ literal(to_state) }}){{ ',' if not loop.last }}
        {%- endfor %}
    ) as expected (from_state, to_state)

    union

    select from_state, to_state from counted where events > 0

)

select
    {{ named(plan.by, 'at_risk') }}
    at_risk.from_state,
    ways_out.to_state,
    {{ named(plan.columns + plan.covariates, 'at_risk') }}
    coalesce(counted.events, 0)::double as events,
    at_risk.person_years
from at_risk
inner join ways_out on at_risk.from_state = ways_out.from_state
left join counted
    on
        {{ same(cell, 'at_risk', 'counted') }}
        and at_risk.from_state = counted.from_state
        and ways_out.to_state = counted.to_state
order by all
