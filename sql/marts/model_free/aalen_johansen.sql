{%- set plan = var('pyepi') %}
{%- set by = aliases(plan.by) %}

-- The delta-method variance of a risk F at t is, over the moments j up to t,
--     sum (F(t) - F(j))^2 greenwood_term + sum own_term - 2 sum (F(t) - F(j)) cross_term.
-- Multiplied out, it needs only running sums.
with

risk_sets as (

    select * from {{ ref('int_risk_sets') }}

),

transitions as (

    select {{ by }} state, to_state, moment, events from risk_sets where to_state != state

),

-- Every way out at every moment at which someone leaves by any.
steps as (

    select
        {{ by }}
        state,
        to_state,
        moment,
        greenwood_term,
        coalesce(transitions.events, 0) as leaving,
        survival_before * leaving / at_risk as step,
        step * survival_before * (at_risk - leaving) / at_risk / at_risk as own_term,
        step / at_risk as cross_term
    from (select * exclude (to_state, events) from risk_sets where to_state is null and leavers > 0)
    inner join (select distinct {{ by }} state, to_state from transitions) using ({{ by }} state)
    left join transitions using ({{ by }} state, to_state, moment)

),

risks as (

    select *, least(sum(step) over so_far, 1) as risk
    from steps
    window so_far as (partition by {{ by }} state, to_state order by moment rows unbounded preceding)

),

sums as (

    select
        {{ by }}
        state,
        to_state,
        moment,
        risk,
        sum(leaving) over so_far as events_so_far,
        risk * risk * sum(greenwood_term) over so_far
        - 2 * risk * sum(risk * greenwood_term + cross_term) over so_far
        + sum(risk * risk * greenwood_term + 2 * risk * cross_term + own_term) over so_far
            as variance
    from risks
    window so_far as (partition by {{ by }} state, to_state order by moment rows unbounded preceding)

)

select
    {{ named(plan.by, 'points') }}
    points.state as from_state,
    points.to_state,
    points.time,
    points.remaining as at_risk,
    coalesce(sums.events_so_far, 0) as events,
    coalesce(sums.risk, 0) as estimate,
    {{ log_log_limits('sums.risk', 'sums.variance') }}
from {{ curve_ways() }} as points
asof left join sums using ({{ by }} state, to_state, moment)
where points.to_state != points.state
order by all
