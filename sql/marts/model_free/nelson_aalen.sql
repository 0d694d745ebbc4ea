{%- set plan = var('pyepi') %}
{%- set by = aliases(plan.by) %}

with

sums as (

    select
        {{ by }}
        state,
        to_state,
        moment,
        sum(events) over so_far as events_so_far,
        sum(events / at_risk) over so_far as hazard,
        sum(events / at_risk / at_risk) over so_far as variance
    from {{ ref('int_risk_sets') }}
    where to_state is not null
    window so_far as (partition by {{ by }} state, to_state order by moment rows unbounded preceding)

)

select
    {{ named(plan.by, 'points') }}
    points.state as from_state,
    points.to_state,
    points.time,
    points.remaining as at_risk,
    coalesce(sums.events_so_far, 0) as events,
    coalesce(sums.hazard, 0) as estimate,
    sums.hazard * exp(-{{ literal(plan.z) }} * sqrt(sums.variance) / sums.hazard) as ci_lower,
    sums.hazard * exp({{ literal(plan.z) }} * sqrt(sums.variance) / sums.hazard) as ci_upper
from {{ curve_ways() }} as points
asof left join sums using ({{ by }} state, to_state, moment)
-- A rate is unknown once nobody is followed, even where everyone has left.
where not points.is_last or points.reported_at <= points.moment + {{ plan.clock.tolerance }}
order by all
