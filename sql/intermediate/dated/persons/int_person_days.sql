{%- set plan = var('pyepi') %}
{%- set day = plan.clock.calendar_day %}

with

spell_ends as (

    select
        {{ aliases(plan.by, then='changes.change') }},
        case when changes.change = 1
            then {{ floor_quotient('start_at', day) }}
            else {{ floor_quotient('end_at - 1', day) }} + 1
        end as day_number
    from {{ ref('int_spells') }}
    cross join (values (1), (-1)) as changes (change)

)

select {{ aliases(plan.by, then='day_number') }}, cast(sum(change) as bigint) as change
from spell_ends
group by all
