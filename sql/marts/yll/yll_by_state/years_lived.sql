select
    {{ by_and('_state as start_state, _part as state, age, period') }},
    estimate,
    ci_lower,
    ci_upper,
    extrapolated
from {{ ref('int_life_lost') }}
where _measure = 'years_lived'
order by all
