-- One row for each stratum, transition and period of the last published run.
-- A change is relative to at least 100 events or 1,000 person-years, so that a few late records
-- raise no alarm. The last period was perhaps not over, so there only a fall counts.
with

changes as (

    select
        earlier.stratum,
        earlier.transition,
        earlier.period,
        coalesce(earlier.period = max(earlier.period) over (), false) as was_last,
        (coalesce(periods.events, 0) - earlier.events) / greatest(earlier.events, 100) as events,
        (coalesce(periods.person_years, 0) - earlier.person_years)
        / greatest(earlier.person_years, 1000) as person_years
    from last_published as earlier
    left join periods
        on
            earlier.stratum = periods.stratum
            and earlier.transition = periods.transition
            and earlier.period is not distinct from periods.period

)

select
    stratum,
    transition,
    period,
    if(was_last, least(events, 0), events) as events_change,
    if(was_last, least(person_years, 0), person_years) as person_years_change
from changes
