{%- set plan = var('pyepi') %}

{%- if 'projection' in plan.tables %}
select {{ as_named(plan.by, then='age') }}, age_end as _age_end, period, population from {{ input('projection') }}
{%- else %}
select *, age + 1 as _age_end from {{ ref('int_observed_prevalence') }} where false
{%- endif %}
