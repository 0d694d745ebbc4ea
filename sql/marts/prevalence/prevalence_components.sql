select
    {{ by_and('_part as component, age, period') }},
    estimate,
    ci_lower,
    ci_upper,
    persons,
    persons_ci_lower,
    persons_ci_upper,
    extrapolated
from {{ ref('int_prevalence') }}
where _measure = 'prevalence_components'
order by all
