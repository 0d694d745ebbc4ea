{%- set plan = var('pyepi') %}
{%- set clock = plan.clock %}
{{ config(materialized='table' if plan.tables.spells.external else 'view') }}

with

spells as (

    select
        *,
        {{ ticks('entry') }} as start_at,
        coalesce({{ ticks('exit') }} + {{ clock.day }}, {{ clock.never }}) as end_at
    from {{ input('spells') }}

)

select
    row_number,
    id,
    start_at,
    end_at,
    case
        when unreadable is not null then 'unreadable:' || unreadable
        when id is null then 'missing:id'
        when entry is null then 'missing:entry'
        {%- if plan.persons.blank_exit == 'reject' %}
        when exit is null then 'missing:exit'
        {%- endif %}
        when end_at - {{ clock.day }} < start_at - {{ clock.tolerance }}
            then 'exit_before_entry:exit'
    end as fault
from spells
