{%- set plan = var('pyepi') %}

-- The future population by age and date. Without a projection it has no rows.
{%- if 'projection' in plan.tables %}
select
    {{ named(plan.by) }}
    age,
    age_end as _age_end,
    period,
    population
from {{ input('projection') }}
{%- else %}
select
    *,
    age + 1 as _age_end
from {{ ref('int_observed_prevalence') }}
where false
{%- endif %}
