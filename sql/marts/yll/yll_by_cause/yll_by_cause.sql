select
    {{ by_and('method, _part as cause, age, period') }},
    estimate,
    ci_lower,
    ci_upper,
    extrapolated
from {{ ref('int_life_lost') }}
where _measure = 'yll_by_cause'
order by all
