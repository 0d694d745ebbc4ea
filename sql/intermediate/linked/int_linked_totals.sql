{%- set plan = var('pyepi') %}
{%- set persons = plan.persons %}
{%- set migrations = persons.migrations %}

with

ids as (

    select distinct id from {{ ref('stg_persons') }}

),

linked as (

    {%- if 'records' in plan.features %}
    select
        input_table,
        id,
        fault,
        {{ any_of(persons.changing_keys, '{alias} is not null') }}
        {%- for table, events in persons.record_events | groupby('table') %}
        or (input_table = '{{ table }}' and {{ matches(events) }})
        {%- endfor %}
        {%- if migrations %}
        or (input_table = '{{ migrations.table }}' and {{ has_any_code([migrations.leave, migrations.arrive]) }})
        {%- endif %} as wanted
    from {{ ref('int_records') }}
    {{ 'union all' if 'spells' in plan.tables }}
    {%- endif %}
    {%- if 'spells' in plan.tables %}
    select 'spells' as input_table, id, fault, true as wanted from {{ ref('stg_spells') }}
    {%- endif %}

)

select
    linked.input_table,
    case
        when linked.fault is not null then linked.fault
        when ids.id is null then 'unknown_id'
        when not linked.wanted then 'other_code'
    end as fate,
    count(*) as records,
    0e0 as person_years
from linked
left join ids on linked.id = ids.id
group by all

{%- if 'spells' in plan.tables %}

union all

select
    'spells' as input_table,
    'overlap' as fate,
    cast(coalesce(sum(overlapping), 0) as bigint) as records,
    {{ summed_years('overlap') }} as person_years
from {{ ref('int_observed_spells') }}
{%- endif %}
