select
    {{ by_and('predicted.age', 'predicted') }},
    predicted.period,
    counted.cases::double as cases,
    counted.population::double as population,
    (counted.cases / counted.population)::double as observed,
    predicted.estimate,
    predicted.ci_lower,
    predicted.ci_upper
from {{ ref('prevalence') }} as predicted
inner join {{ ref('int_observed_prevalence') }} as counted using ({{ by_and('age') }})
where abs(predicted.period - counted.period) < 1e-6 and predicted.scenario = 'observed' and counted.population > 0
order by all
