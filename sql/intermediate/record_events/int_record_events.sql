{%- set plan = var('pyepi') %}
{%- set clock = plan.clock %}
{%- set windowed = plan.persons.clean_windows | map(attribute='event') | list %}

-- No record can count in a clean window, which lasts until a washout has passed without one.
with

records as (

    select * from {{ ref('int_records') }} where fault is null

),

{%- for event in plan.persons.record_events %}

matching_{{ event.alias }} as (

    select
        id,
        dated_at,
        row_number() over (partition by id order by dated_at) as nth,
        {%- if event.number in windowed %}
        max(dated_at) over (partition by id) as final_at,
        {%- endif %}
        lag(dated_at) over (partition by id order by dated_at) as previous_at
    from records
    where input_table = '{{ event.table }}' and {{ matches([event]) }}
    group by id, dated_at

),
{%- endfor %}

cases as (

    {%- for event in plan.persons.record_events %}
    select
        id,
        {{ event.number }} as event,
        dated_at,
        {%- if event.number in windowed %}
        previous_at + {{ event.washout + clock.day }} as window_before_ends_at,
        coalesce(lead(previous_at) over (partition by id order by dated_at), final_at)
        + {{ event.washout + clock.day }} as window_ends_at
        {%- else %}
        cast(null as bigint) as window_before_ends_at,
        cast(null as bigint) as window_ends_at
        {%- endif %}
    from matching_{{ event.alias }}
    {%- if event.nth %}
    where nth = {{ event.nth }}
    {%- else %}
    where previous_at is null or dated_at - previous_at > {{ event.washout + clock.tolerance if event.washout else 0 }}
    {%- endif %}
    {{ 'union all' if not loop.last }}
    {%- endfor %}

)

select * from cases
