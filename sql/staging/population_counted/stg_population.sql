{%- set plan = var('pyepi') %}
{%- set census = plan.counts.census %}
{%- set prefix = '' if census.table == 'population' else 'scale_' %}

select
    {{ aliases(plan.by, then=prefix ~ 'age::double as age') }},
    {{ prefix }}age_end::double as age_end,
    {{ stock_date(census.counted, prefix ~ 'period', prefix ~ 'period_end') }} as period,
    {{ plan.tables[census.table].counts | join(' + ') }} as persons
from {{ input(census.table) }}
