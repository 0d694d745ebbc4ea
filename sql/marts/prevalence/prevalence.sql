select
    {{ by_and('_part as scenario, age, period') }},
    estimate,
    ci_lower,
    ci_upper,
    persons,
    persons_ci_lower,
    persons_ci_upper,
    extrapolated
from {{ ref('int_prevalence') }}
where _measure = 'prevalence'
order by all
