select
    {{ as_named(var('pyepi').by, 'points', then='points.state') }},
    points.time,
    points.remaining as at_risk,
    points.leavers_so_far as events,
    points.survival as estimate,
    {{ log_log_limit('lower', 'points.survival', 'power(points.survival, 2) * points.greenwood') }} as ci_lower,
    {{ log_log_limit('upper', 'points.survival', 'power(points.survival, 2) * points.greenwood') }} as ci_upper
from {{ ref('int_curve_points') }} as points
order by all
