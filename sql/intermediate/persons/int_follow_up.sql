{%- set plan = var('pyepi') %}
{%- set persons = plan.persons %}
{%- set clock = plan.clock %}
{%- set observation = 'observation' in plan.features %}
{{ config(materialized='table' if observation else 'view') }}

with

persons as (

    select * from {{ ref('int_persons') }}

),

observed as (

    select
        persons.*,
    {%- if observation %}
        greatest(persons.entry_at, spells.start_at) as observed_from,
        {%- if 'spells' in plan.tables %}
        spells.id is not null as has_spell,
        least(persons.stated_last_at, coalesce(spells.end_at, persons.entry_at)) as stated_end_at,
        {%- else %}
        true as has_spell,
        least(persons.stated_last_at, spells.end_at) as stated_end_at,
        {%- endif %}
        row_number() over (partition by persons.person order by spells.start_at) = 1 as is_first
    from persons
    left join {{ ref('int_observed_spells') }} as spells on persons.id = spells.id
    {%- else %}
        persons.entry_at as observed_from,
        true as has_spell,
        persons.stated_last_at as stated_end_at,
        true as is_first
    from persons
    {%- endif %}

),

-- A spell that lies before entry or after the end is not seen.
seen as (

    select
        *,
        has_spell and stated_end_at >= observed_from + {{ clock.day - clock.tolerance }} as is_seen
    from observed

),

{%- if persons.extend_days %}

-- The last follow-up goes on to an absorbing event that comes soon after it.
reaching as (

    select
        *,
        coalesce(
            is_seen
            and observed_from = {{ over_person('max', 'case when is_seen then observed_from end') }}
            and absorbed_at > stated_end_at + {{ clock.tolerance }}
            and absorbed_at <= horizon_at + {{ clock.tolerance }}
            and {{ within_days('stated_end_at', 'absorbed_at', persons.extend_days) }},
            false
        ) as is_extended
    from seen

),

extended as (

    select
        *,
        case when is_extended then absorbed_at else stated_end_at end as observed_until,
        case when {{ over_person('bool_or', 'is_extended') }} then absorbed_at else stated_last_at end as last_at,
        case
            when not {{ over_person('bool_or', 'is_extended') }} then stated_last_state
            {%- for event in persons.events if event.absorbing %}
            when first_ending = {{ event.number }} then {{ event.state }}
            {%- endfor %}
        end as last_state
    from reaching

),

{%- else %}

extended as (

    select
        *,
        false as is_extended,
        stated_end_at as observed_until,
        stated_last_at as last_at,
        stated_last_state as last_state
    from seen

),
{%- endif %}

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
        case when last_at <= observed_until + {{ clock.tolerance }} then last_state end as end_state
    from extended

),

entered as (

    select
        *,
        {{ over_person('min', 'observed_from') if not persons.has_entry else 'entry_at' }} as entered_at,
        {%- if observation %}
        min(case when is_seen then observed_from end) over (partition by person) as first_seen_at,
        max(case when is_seen then observed_until end) over (partition by person) as last_seen_at,
        {%- else %}
        entry_at as first_seen_at,
        observed_until as last_seen_at,
        {%- endif %}
        end_state is not null
        and abs(observed_until - start_at - {{ clock.day }}) <= {{ clock.tolerance }} as ends_on_entry
    from washed

),

ended as (

    select
        *,
        {%- if clock.spreads_ties %}
        -- A follow-up of no length, such as 0 months, lasts a moment, as one of 0 days lasts a day.
        case
            when
                is_seen
                and abs(observed_until - start_at) <= {{ clock.tolerance }}
                and start_at < horizon_at - {{ clock.tolerance }}
                {%- if persons.entry_day_events == 'exclude' %}
                and not ends_on_entry
                {%- endif %}
                then start_at + {{ clock.moment }}
            else observed_until
        end as end_at
        {%- else %}
        observed_until as end_at
        {%- endif %}
    from entered

)

select
    *,
    fault is null
    and end_at > start_at + {{ clock.tolerance }}
    {%- if persons.entry_day_events == 'exclude' %}
    and not ends_on_entry
    {%- endif %} as at_risk
from ended
