{%- set plan = var('pyepi') %}
{{ config(materialized='view') }}

select
    {{ aliases(plan.by) }}
    age,
    age_end,
    period,
    0 {%- for alias in plan.tables.population.columns if alias.startswith('count_') %}
    + {{ alias }}
    {%- endfor %} as persons
from {{ input('population') }}
