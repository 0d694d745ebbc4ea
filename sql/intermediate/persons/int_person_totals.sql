{%- set plan = var('pyepi') %}
{%- set clock = plan.clock %}

with

follow_up as (

    select
        *,
        {{ over_person('bool_or', 'at_risk') }} as followed,
        {{ over_person('bool_or', 'at_risk and end_state is not null') }} as absorbed,
        {{ over_person('bool_or', 'ends_on_entry') }} as absorbed_on_entry,
        {{ over_person('bool_or', 'is_seen and end_state is not null and start_at > observed_from') }}
            as absorbed_in_washout,
        greatest(end_at - observed_from, 0) as observed_time,
        greatest(end_at - start_at, 0) as washed_time
    from {{ ref('int_follow_up') }}

)

select
    fault,
    followed,
    absorbed,
    absorbed_on_entry,
    last_state is null as outlives_exit,
    last_at <= entered_at + {{ clock.tolerance }} as ends_before_entry,
    first_ending,
    undated_event,
    absorbed_in_washout,
    absorbed_at > horizon_at + {{ clock.tolerance }} as absorbed_after_study,
    last_seen_at is null as never_seen,
    count(*) filter (where is_first) as records,
    {%- for ending in plan.persons.rival_endings %}
    {%- set ends_at = ending.alias ~ ' + ' ~ (clock.day - clock.tolerance) %}
    count(*) filter (where is_first and {{ ends_at }} <= least(absorbed_at, horizon_at))
        as tied_{{ ending.alias }},
    count(*) filter (where is_first and {{ ends_at }} > absorbed_at and {{ ends_at }} <= horizon_at)
        as later_{{ ending.alias }},
    {%- endfor %}
    count(*) filter (where is_extended and at_risk) as extensions,
    {{ summed_years('case when is_extended and at_risk then end_at - stated_end_at end') }}
        as extended_years,
    {%- for ending in plan.persons.coded_endings %}
    count(*) filter (where is_first and outlives_{{ ending.date }}) as outlives_{{ ending.date }},
    {%- endfor %}
    cast(sum(events) filter (where is_first) as bigint) as events,
    count(*) filter (where is_first and absorbing_events > 0) as first_absorbing_events,
    cast(sum(absorbing_events) filter (where is_first) as bigint) as absorbing_events,
    {{ summed_years('observed_time') }} as observed_years,
    {{ summed_years('observed_time - washed_time') }} as washout_years,
    {{ summed_years('case when not at_risk then washed_time end') }} as unused_years
from follow_up
group by all
