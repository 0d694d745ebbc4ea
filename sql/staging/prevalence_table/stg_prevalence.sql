{{ config(materialized='view') }}

select
    {{ aliases(var('pyepi').by) }}
    age,
    age_end,
    period,
    cases,
    population
from {{ input('prevalence') }}
