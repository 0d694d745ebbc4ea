select
    {{ by_and_start() }},
    time,
    state,
    estimate,
    ci_lower,
    ci_upper,
    method,
    monte_carlo_error
from {{ ref('int_probabilities') }}
where measure = 'sojourn_times' and contrast is null
order by all
