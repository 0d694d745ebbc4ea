{%- set plan = var('pyepi') %}
{%- set has = plan.tables.reference.columns %}
{{ config(materialized='view') }}

select
    * exclude (row_number, unreadable {{- ', rate' if 'rate' in has }}),
    {%- if 'rate' in has %}
    rate / {{ literal(plan.smr.rate_per) }} as rate
    {%- else %}
    case when person_years > 0 then
        (0 {%- for alias in has if alias.startswith('count_') %} + {{ alias }}{% endfor %}) / person_years
    end as rate
    {%- endif %}
from {{ input('reference') }}
