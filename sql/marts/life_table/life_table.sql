{%- set plan = var('pyepi') %}
{%- set margin = literal(plan.z) ~ ' * sqrt(ages.variance) / ages.expectancy' %}

select
    {{ as_named(plan.by, 'ages', then='ages.state') }},
    {{ per(plan.life_table, then='ages.age', form=as_named) }},
    nullif(ages.width, 'inf') as width,
    nullif({{ literal(plan.life_table.classes[-1]) }}::double, 'inf') as max_age,
    ages.events,
    ages.person_years,
    ages.rate,
    ages.risk,
    ages.survival,
    ages.expectancy as estimate,
    if(ages.variance > 0, ages.expectancy * exp(-{{ margin }}), null) as ci_lower,
    if(ages.variance > 0, ages.expectancy * exp({{ margin }}), null) as ci_upper
from {{ ref('int_life_table') }} as ages
order by all
