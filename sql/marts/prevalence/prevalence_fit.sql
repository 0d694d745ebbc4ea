{%- set by = var('pyepi').by %}

select
    {%- for key in by %}
    predicted.{{ quoted(key.name) }},
    {%- endfor %}
    predicted.age,
    predicted.period,
    counted.cases::double as cases,
    counted.population::double as population,
    (counted.cases / counted.population)::double as observed,
    predicted.estimate,
    predicted.ci_lower,
    predicted.ci_upper
from {{ ref('prevalence') }} as predicted
inner join {{ ref('int_observed_prevalence') }} as counted
    on
        predicted.age = counted.age
        and abs(predicted.period - counted.period) < 1e-6
        {%- for key in by %}
        and predicted.{{ quoted(key.name) }} = counted.{{ quoted(key.name) }}
        {%- endfor %}
where predicted.scenario = 'observed' and counted.population > 0
order by all
