-- One row for each stratum, transition and period without events. `expected_events` is at the
-- lower of the rates in the nearest earlier and later periods that have events.
with

rates as (

    select *, nullif(events, 0) / person_years as rate from periods

)

select
    stratum,
    transition,
    period,
    person_years * least(
        lag(rate ignore nulls) over successive, lead(rate ignore nulls) over successive
    ) as expected_events
from rates
window successive as (partition by stratum, transition order by period)
qualify events = 0
