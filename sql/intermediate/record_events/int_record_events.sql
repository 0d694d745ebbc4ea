{%- set plan = var('pyepi') %}

-- The events that the case definitions find. Matching records of one date count as one.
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
        lag(dated_at) over (partition by id order by dated_at) as previous_at
    from records
    where input_table = '{{ event.table }}' and {{ matches(event) }}
    group by id, dated_at

),
{%- endfor %}

cases as (

    {%- for event in plan.persons.record_events %}
    select
        id,
        {{ event.number }} as event,
        dated_at
    from matching_{{ event.alias }}
    {%- if event.nth %}
    where nth = {{ event.nth }}
    {%- else %}
    where previous_at is null or dated_at - previous_at > {{ event.washout }}
    {%- endif %}
    {{ 'union all' if not loop.last }}
    {%- endfor %}

)

select * from cases
