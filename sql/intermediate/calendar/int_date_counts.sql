{%- set plan = var('pyepi') %}
{%- set is_exact = plan.clock.dates and not plan.clock.epi %}

-- A decimal year lies up to a day off, by how it was made.
select
    totals.alias as kind,
    names.column_name || ' in ' || names.label as dates_of,
    case
        when totals.day_of_year in ({{ '0' if is_exact else '365, 0' }}) then '1 January'
        when totals.day_of_year in ({{ '182' if is_exact else '181, 182, 183' }}) then '1 July'
    end as heap,
    totals.day_of_year,
    totals.calendar_year,
    totals.dates
from {{ ref('int_date_totals') }} as totals
inner join {{ input_names() }} as names
    on totals.input_table = names.input_table and totals.alias = names.alias
