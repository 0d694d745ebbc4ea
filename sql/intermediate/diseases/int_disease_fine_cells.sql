{%- set plan = var('pyepi') %}
{%- set onset = plan.persons.onset %}
{%- set cell = aliases(plan.cell) %}
{%- set durations = plan.fine_scales | selectattr('origin', 'in', onset.origins) | list %}
{{ config(materialized='table' if plan.is_refined else 'view') }}

-- The well of a disease are the population less its cases. Ticks are whole, so that is exact.
-- depends_on: {{ ref('int_atlas_size') }}
with

diseases as (

    select * from {{ ref('int_diseases') }}

),

tabulated as (

    select * from {{ ref('int_person_cells') }}

),

cases as (

    select diseases.disease, tabulated.*
    from tabulated
    inner join diseases on tabulated.disease_number = diseases.disease_number

),

terms as (

    select diseases.disease, {{ cell }}, state, to_state, events, ticks
    from tabulated
    cross join diseases
    where tabulated.disease_number = 0

    union all

    select disease, {{ cell }}, state, to_state, events, ticks
    from cases
    where state = {{ onset.state }}

    union all

    -- In the population, the duration of disease has not begun.
    select
        disease,
        {%- for column in plan.cell %}
        {%- set duration = durations | selectattr('alias', 'eq', column.alias) | list %}
        {{ class_of(duration[0], 0) if duration else column.alias }},
        {%- endfor %}
        0 as state,
        to_state,
        -events as events,
        -ticks as ticks
    from cases

    union all

    select diseases.disease, {{ cell }}, 0 as state, {{ onset.state }} as to_state, events, 0 as ticks
    from {{ ref('int_onset_cells') }} as onsets
    inner join diseases on onsets.disease_number = diseases.disease_number

),

summed as (

    select
        disease,
        {{ cell }},
        state,
        to_state,
        cast(sum(events) as bigint) as events,
        {{ ticks_to_years('sum(ticks)') }} as person_years
    from terms
    group by all

)

select * from summed where events != 0 or person_years > 0
