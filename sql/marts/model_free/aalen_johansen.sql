{%- set plan = var('pyepi') %}
{%- set curve = aliases(plan.by, then='state') %}

-- The delta-method variance of a risk F at t is, over the moments j up to t,
--     sum (F(t) - F(j))^2 greenwood_term + sum own_term - 2 sum (F(t) - F(j)) cross_term.
-- Multiplied out, it needs only running sums.
with

risk_sets as (

    select * from {{ ref('int_risk_sets') }}

),

moments as (

    select * exclude (to_state, events) from risk_sets where to_state is null and leavers > 0

),

transitions as (

    select {{ curve }}, to_state, moment, events from risk_sets where to_state != state

),

ways_out as (

    select distinct {{ curve }}, to_state from transitions

),

-- Every way out at every moment at which someone leaves by any.
steps as (

    select
        {{ curve }},
        to_state,
        moment,
        greenwood_term,
        coalesce(transitions.events, 0) as leaving,
        survival_before * leaving / at_risk as step,
        step * survival_before * (at_risk - leaving) / at_risk / at_risk as own_term,
        step / at_risk as cross_term
    from moments
    inner join ways_out using ({{ curve }})
    left join transitions using ({{ curve }}, to_state, moment)

),

risks as (

    select *, least(sum(step) over so_far, 1) as risk
    from steps
    window so_far as (partition by {{ curve }}, to_state order by moment rows unbounded preceding)

),

sums as (

    select
        {{ curve }},
        to_state,
        moment,
        risk,
        sum(leaving) over so_far as events_so_far,
        risk * risk * sum(greenwood_term) over so_far
        - 2 * risk * sum(risk * greenwood_term + cross_term) over so_far
        + sum(risk * risk * greenwood_term + 2 * risk * cross_term + own_term) over so_far
            as variance
    from risks
    window so_far as (partition by {{ curve }}, to_state order by moment rows unbounded preceding)

)

select
    {{ as_named(plan.by, 'points', then='points.state as from_state') }},
    points.to_state,
    points.time,
    points.remaining as at_risk,
    coalesce(sums.events_so_far, 0) as events,
    coalesce(sums.risk, 0) as estimate,
    {{ log_log_limit('lower', 'sums.risk', 'sums.variance') }} as ci_lower,
    {{ log_log_limit('upper', 'sums.risk', 'sums.variance') }} as ci_upper
from {{ curve_points_by_way_out() }} as points
asof left join sums using ({{ curve }}, to_state, moment)
where points.to_state != points.state
order by all
