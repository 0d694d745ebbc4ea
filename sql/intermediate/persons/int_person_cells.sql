{%- set plan = var('pyepi') %}

-- Events and time by state and class, outside the grid too. No person is left in this table.
select
    {{ aliases(plan['keys'] + plan.columns) }}
    state,
    to_state,
{%- if plan.slot %}
    cast(sum(events) as bigint) as events,
    {{ summed_years('ticks') }} as person_years
from {{ ref('int_slot_pieces') }}
{%- else %}
    count(to_state) as events,
    {{ summed_years('end_at - start_at') }} as person_years
from {{ ref('int_split_spells') }}
{%- endif %}
group by all
