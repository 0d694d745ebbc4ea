{%- set plan = var('pyepi') %}
{%- set margin = literal(plan.z) ~ ' * sqrt(ages.variance) / ages.expectancy' %}

select
    {{ named(plan.by) }}
    state,
    {{ per(plan.life_table, as_named=true) }}
    age,
    nullif(width, 'inf') as width,
    nullif({{ literal(plan.life_table.classes[-1]) }}::double, 'inf') as max_age,
    events,
    person_years,
    rate,
    risk,
    survival,
    expectancy as estimate,
    if(ages.variance > 0, ages.expectancy * exp(-{{ margin }}), null) as ci_lower,
    if(ages.variance > 0, ages.expectancy * exp({{ margin }}), null) as ci_upper
from {{ ref('int_life_table') }} as ages
order by all
