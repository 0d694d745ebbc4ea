{%- set plan = var('pyepi') %}
{%- set persons = plan.persons %}
{%- set clock = plan.clock %}

with

records as (

    select * from {{ ref('int_records') }}

),

cases as (

    select * from {{ ref('int_record_events') }}

),

rejected as (

    {%- for event in persons.record_events %}
    select
        {{ event.number }} as event,
        id,
        {%- if event.nth %}
        case when id is null then count(*) else 1 end as events,
        true as happens_once
        {%- else %}
        count(*) as events,
        false as happens_once
        {%- endif %}
    from records
    where fault is not null and input_table = '{{ event.table }}' and {{ matches([event]) }}
    group by id
    {{ 'union all' if not loop.last }}
    {%- endfor %}

),

{%- for coded in persons.coded_tables %}

dates_of_{{ coded.table }} as (

    select
        id,
        dated_at,
        bool_or({{ has_any_code(coded.filters) }}) as is_listed,
        bool_or({{ has_any_code(coded.ending_filters) }}) as is_ending,
        dated_at = max(dated_at) over (partition by id) as is_last
    from records
    where fault is null and input_table = '{{ coded.table }}'
    group by id, dated_at

),

causes_in_{{ coded.table }} as (

    select
        count(*) filter (where dates.is_ending) as listed,
        count(*) filter (where not dates.is_listed) as unlisted,
        count(*) filter (where not dates.is_listed and dates.is_last) as unlisted_and_last,
        count(*) filter (
            where not dates.is_listed
            and dates.dated_at + {{ clock.day - clock.tolerance }}
            <= least(persons.stated_last_at, persons.horizon_at)
            and coalesce(persons.absorbed_at > dates.dated_at + {{ clock.day + clock.tolerance }}, true)
        ) as missed
    from dates_of_{{ coded.table }} as dates
    inner join {{ ref('int_persons') }} as persons on dates.id = persons.id
    where persons.fault is null

),
{%- endfor %}

losses as (

    -- An event that happens once is not lost if another record gives it.
    select rejected.event, cast(null as string) as input_table, 'rejected' as loss, rejected.events
    from rejected
    left join cases on rejected.happens_once and rejected.id = cases.id and rejected.event = cases.event
    where cases.id is null

    {%- if not persons.is_filtered %}

    union all

    select cases.event, null as input_table, 'unknown_id' as loss, 1 as events
    from cases
    left join {{ ref('stg_persons') }} as persons on cases.id = persons.id
    where persons.id is null
    {%- endif %}

    {%- for coded in persons.coded_tables %}

    union all

    select null as event, '{{ coded.table }}' as input_table, null as loss, listed as events
    from causes_in_{{ coded.table }}

    union all

    -- Nothing follows a death. Where other records often follow, the codes are diagnoses.
    select null as event, '{{ coded.table }}' as input_table, 'unlisted_cause' as loss, missed as events
    from causes_in_{{ coded.table }}
    where unlisted_and_last >= 0.9 * unlisted
    {%- endfor %}

)

select event, input_table, loss, cast(sum(events) as bigint) as events
from losses
group by all
