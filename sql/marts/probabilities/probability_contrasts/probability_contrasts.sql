select
    {{ by_and_start() }},
    time,
    state,
    measure,
    compared,
    reference,
    contrast,
    estimate,
    ci_lower,
    ci_upper,
    method,
    monte_carlo_error
from {{ ref('int_probabilities') }}
where contrast is not null
order by all
