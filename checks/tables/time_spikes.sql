-- One row for each stratum, state and period between two with 500 person-years a year.
-- `factor` is how far its time a year lies above both neighbours or below both; 1 between them.
with

yearly as (

    select stratum, from_state as state, period, max(person_years) / width as persons
    from periods
    inner join classes on classes.scale = 'period' and periods.period = classes.left_end
    group by stratum, from_state, period, width

),

neighbours as (

    select
        *,
        lag(persons) over successive as earlier,
        lead(persons) over successive as later
    from yearly
    window successive as (partition by stratum, state order by period)

)

select
    stratum,
    state,
    period,
    greatest(persons / greatest(earlier, later), least(earlier, later) / persons, 1) as factor
from neighbours
where earlier >= 500 and later >= 500
