-- One row for each stratum, transition and decade of age with 10 events or more.
-- The square root of a Poisson count has standard error 1/2; the limit lies 4 of them down.
select
    stratum,
    transition,
    10 * floor(age / 10) as age,
    sum(events) / sum(person_years) as rate,
    pow(sqrt(sum(events)) - 2, 2) / sum(person_years) as rate_at_least
from cells
group by all
having sum(events) >= 10
