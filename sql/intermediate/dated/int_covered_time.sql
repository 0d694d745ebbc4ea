{%- set plan = var('pyepi') %}
{%- set period = plan.scale_aliases.period %}

-- Days with under a hundredth of the class's greatest number of persons do not count, so that a few
-- stray dates cannot make a class look full.
with

stretches as (

    {%- if 'persons' in plan.features %}
    select
        {{ aliases(plan.by, then='day_number / 366 as begins') }},
        lead(day_number) over by_day / 366 as ends,
        sum(change) over by_day as persons
    from {{ ref('int_person_days') }}
    window by_day as (partition by {{ stratum() }} order by day_number)
    qualify persons >= {{ plan.fewest_persons }}
    {%- else %}
    {%- set first_events = plan.counts.measures | selectattr('to_state') | first %}
    select distinct {{ aliases(plan.by, then='1 as persons') }}, {{ period }}_from as begins, {{ period }}_to as ends
    from {{ ref('int_count_extents') }}
    where input_table = '{{ first_events.table if first_events }}'
    {%- endif %}

),

in_classes as (

    select
        {{ aliases(plan.by, then='classes.left_end') }},
        classes.right_end,
        greatest({{ published_date('begins') }}, classes.left_end) as covered_from,
        least({{ published_date('ends') }}, classes.right_end) as covered_to
    from stretches
    inner join {{ classes_between(plan.borders.period) }} as classes
        on stretches.begins < classes.right_end and stretches.ends > classes.left_end
    qualify persons >= max(persons) over (partition by {{ aliases(plan.by, then='classes.left_end') }}) / 100

),

summed as (

    select
        {{ aliases(plan.by, then='left_end') }},
        right_end,
        min(covered_from) as first_date,
        max(covered_to) as last_date,
        sum(covered_to - covered_from order by covered_from) as years,
        sum((covered_to - covered_from) * (covered_to + covered_from) / 2 order by covered_from)
        / years as centre
    from in_classes
    where covered_to > covered_from
    group by {{ aliases(plan.by, then='left_end') }}, right_end

)

-- A class lacks nothing that matters if it lacks half a month, or a fiftieth of its width.
select
    *,
    right_end - left_end as width,
    isinf(last_date)
    or (isfinite(width) and width - years <= least(width / 10, greatest(1 / 24, width / 50)))
        as is_filled
from summed
