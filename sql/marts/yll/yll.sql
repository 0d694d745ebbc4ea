select
    {{ by_and('method, age, period') }},
    estimate,
    ci_lower,
    ci_upper,
    extrapolated
from {{ ref('int_life_lost') }}
where _measure = 'yll'
order by all
