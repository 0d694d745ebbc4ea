{%- set plan = var('pyepi') %}

-- Where the totals show no fault, the join ends before it reads a person.
select 'persons' as input_table, person as row_number, id, fault
from {{ ref('int_persons') }}
where fault in (
    select totals.fault
    from {{ ref('int_person_totals') }} as totals
    where totals.fault != 'repeated_row'
)

{%- if 'records' in plan.features %}

union all

select input_table, row_number, id, fault from {{ ref('int_records') }} where fault is not null
{%- endif %}

{%- if 'spells' in plan.tables %}

union all

select 'spells' as input_table, row_number, id, fault from {{ ref('stg_spells') }} where fault is not null
{%- endif %}
