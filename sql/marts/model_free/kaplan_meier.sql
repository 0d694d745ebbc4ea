{%- set plan = var('pyepi') %}

select
    {{ named(plan.by) }}
    state,
    time,
    remaining as at_risk,
    leavers_so_far as events,
    survival as estimate,
    {{ log_log_limits('points.survival', 'power(points.survival, 2) * points.greenwood') }}
from {{ ref('int_curve_points') }} as points
order by all
