select
    {%- for key in var('pyepi').by %}
    {{ quoted(key.name) }},
    {%- endfor %}
    _state as state,
    method,
    age,
    period,
    estimate,
    ci_lower,
    ci_upper,
    extrapolated
from {{ ref('int_life_lost') }}
where _measure = 'life_expectancy'
order by all
