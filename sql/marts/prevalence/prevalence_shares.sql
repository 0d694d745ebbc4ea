select
    {{ by_and('_part as component, period') }},
    estimate,
    ci_lower,
    ci_upper,
    persons,
    persons_ci_lower,
    persons_ci_upper,
    extrapolated
from {{ ref('int_prevalence') }}
where _measure = 'prevalence_shares'
order by all
