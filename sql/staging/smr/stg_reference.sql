{%- set plan = var('pyepi') %}
{%- set table = plan.tables.reference %}

select
    {%- if 'rate' in table.columns %}
    * exclude (row_number, unreadable, rate),
    rate / {{ literal(plan.smr.rate_per) }} as rate
    {%- else %}
    * exclude (row_number, unreadable),
    case when person_years > 0 then ({{ table.counts | join(' + ') }}) / person_years end as rate
    {%- endif %}
from {{ input('reference') }}
