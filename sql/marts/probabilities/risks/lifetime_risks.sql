{%- set plan = var('pyepi') %}

select
    {%- for key in plan.by %}
    {{ quoted(key.name) }},
    {%- endfor %}
    {%- for column in plan.start_columns %}
    {{ quoted(column) }},
    {%- endfor %}
    time,
    state,
    estimate,
    ci_lower,
    ci_upper,
    method,
    monte_carlo_error
from {{ ref('int_probabilities') }}
where measure = 'lifetime_risks' and contrast is null
order by all
