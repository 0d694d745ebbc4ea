select
    {{ by_and('scenario, age, period') }},
    start_period,
    population,
    estimate,
    ci_lower,
    ci_upper,
    persons,
    persons_ci_lower,
    persons_ci_upper
from {{ ref('int_forecast_prevalence') }}
where age is not null
order by all
