-- Everyone is in some state at every time, and so has spent all the time since the start in them.
with

parts as (

    select 'state_probabilities' as _mart, {{ by_and_start() }}, time, estimate, 1 as _whole
    from {{ ref('state_probabilities') }}

    union all

    select 'sojourn_times' as _mart, {{ by_and_start() }}, time, estimate, time as _whole
    from {{ ref('sojourn_times') }}

),

sums as (

    select
        _mart,
        abs(sum(estimate) - _whole) <= 1e-9 * (1 + _whole)
        and min(estimate) >= 0
        and count(estimate) = count(*) as is_sound
    from parts
    group by _mart, {{ by_and_start() }}, time, _whole

)

select distinct _mart || ' has values that are negative, missing or do not add up.' as message
from sums
where is_sound is not true
