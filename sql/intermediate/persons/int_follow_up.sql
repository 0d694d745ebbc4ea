{%- set plan = var('pyepi') %}
{%- set persons = plan.persons %}
{%- set clock = plan.clock %}
{%- set observation = 'observation' in plan.features %}
{{ config(materialized='table' if observation else 'view') }}

-- One row for each unbroken follow-up of a person. Rows that are not `at_risk` serve the audit.
with

persons as (

    select * from {{ ref('int_persons') }}

),

observed as (

    select
        persons.person,
        persons.id,
        {{ aliases(persons.fixed_keys, 'persons') }}
        {%- for event in persons.dated_events if not event.absorbing %}
        persons.{{ event.alias }},
        persons.may_have_{{ event.alias }},
        {%- endfor %}
        persons.birth_at,
        persons.entry_at,
        persons.end_at as last_at,
        persons.end_state as last_state,
        persons.events,
        persons.absorbing_events,
        {%- for ending in persons.coded_endings %}
        persons.outlives_{{ ending.date }},
        {%- endfor %}
        persons.fault,
        {%- if observation %}
        greatest(persons.entry_at, spells.start_at) as observed_from,
        {%- if 'spells' in plan.tables %}
        least(persons.end_at, coalesce(spells.end_at, persons.entry_at)) as end_at,
        {%- else %}
        least(persons.end_at, spells.end_at) as end_at,
        {%- endif %}
        row_number() over (partition by persons.person order by spells.start_at) = 1 as is_first
    from persons
    left join {{ ref('int_observed_spells') }} as spells on persons.id = spells.id
        {%- else %}
        persons.entry_at as observed_from,
        persons.end_at,
        true as is_first
    from persons
        {%- endif %}

),

-- Someone observed from birth has no unseen past, and needs no washout.
washed as (

    select
        *,
        {%- if persons.washout %}
        case when observed_from <= birth_at + {{ clock.tolerance }}
            then observed_from
            else observed_from + {{ persons.washout }}
        end as start_at,
        {%- else %}
        observed_from as start_at,
        {%- endif %}
        case when last_at <= end_at + {{ clock.tolerance }} then last_state end as end_state
    from observed

),

entered as (

    select
        *,
        {%- if observation and not persons.has_entry %}
        min(observed_from) over (partition by person) as entered_at,
        {%- else %}
        entry_at as entered_at,
        {%- endif %}
        end_state is not null
        and abs(end_at - start_at - {{ clock.day }}) <= {{ clock.tolerance }} as ends_on_entry
    from washed

)

select
    *,
    fault is null
    and end_at > start_at + {{ clock.tolerance }}
    {%- if persons.entry_day_events == 'exclude' %}
    and not ends_on_entry
    {%- endif %} as at_risk
from entered
