-- One row for each stratum and state with a way out that is plainly death from any cause.
select
    stratum,
    transition,
    sum(events) / sum(person_years) as rate,
    pow(sqrt(greatest(sum(events), 0)) + 2, 2) / sum(person_years) as rate_at_most
from cells
where age >= 70 and lower(to_state) in ('dead', 'death', 'died', 'deceased')
group by all
