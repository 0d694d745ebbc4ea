{%- set plan = var('pyepi') %}
{%- set curve = aliases(plan.by, then='state') %}

-- With dates a moment is the end of a day, and whoever had time in the state that day is at risk.
with

flows as (

    select *, {{ start_of_day('moment') }} as opens, {{ end_of_day('moment') }} as closes
    from {{ ref('int_tied_flows') }}

),

-- A spell that goes straight on into another of the same risk set hands over when that one opens.
changes ({{ curve }}, moment, change, leavers) as (

    select {{ curve }}, opens, entries, 0 from flows where entries > 0

    union all

    select
        {{ curve }},
        if(to_state = state and not restarts, opens, closes),
        -exits,
        if(to_state != state, exits, 0)
    from flows
    where exits > 0

    union all

    select {{ curve }}, closes, 0, 0 from flows where to_state = state

    {%- if plan.model_free.pools %}

    union all

    select {{ aliases(plan.by, then=literal(plan.pooled)) }}, opens, entries - exits, if(absorbed, exits, 0)
    from flows
    {%- endif %}

),

moments as (

    select {{ curve }}, moment, sum(change)::double as change, sum(leavers)::double as leavers
    from changes
    group by all

),

counted as (

    select *, sum(change) over so_far as remaining, remaining - change as at_risk
    from moments
    window so_far as (partition by {{ curve }} order by moment rows unbounded preceding)

),

-- Kaplan-Meier, and the sum in Greenwood's formula.
multiplied as (

    select
        *,
        if(leavers > 0, 1 - leavers / at_risk, 1) as staying,
        if(leavers < at_risk, leavers / at_risk / (at_risk - leavers), 0) as greenwood_term,
        product(staying) over so_far as survival,
        sum(greenwood_term) over so_far as greenwood,
        sum(leavers) over so_far as leavers_so_far
    from counted
    window so_far as (partition by {{ curve }} order by moment rows unbounded preceding)

),

risk_sets as (

    select
        *,
        lag(survival, 1, 1) over in_turn as survival_before,
        lead(moment) over in_turn is null as is_last
    from multiplied
    window in_turn as (partition by {{ curve }} order by moment)

),

transitions as (

    select {{ curve }}, closes as moment, to_state, sum(exits)::double as events
    from flows
    where to_state is not null
    group by all

)

select *, null::varchar as to_state, 0e0 as events from risk_sets

union all

select * from risk_sets inner join transitions using ({{ curve }}, moment)
