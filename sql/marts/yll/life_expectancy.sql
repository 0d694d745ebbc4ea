select
    {{ by_and('_state as state, method, age, period') }},
    estimate,
    ci_lower,
    ci_upper,
    extrapolated
from {{ ref('int_life_lost') }}
where _measure = 'life_expectancy'
order by all
