-- One row for each stratum, state and pair of successive classes with 500 person-years a year.
-- Thinner data have gaps by chance.
with

placed as (

    select stratum, from_state, to_state, 'age' as scale, age as left_end, person_years from cells
    union all
    select stratum, from_state, to_state, 'period' as scale, period, person_years from cells

),

filled as (

    select
        stratum,
        from_state,
        to_state,
        scale,
        class,
        classes.left_end,
        width,
        sum(person_years) / width as persons
    from placed
    inner join classes using (scale, left_end)
    group by stratum, from_state, to_state, scale, class, classes.left_end, width

)

select distinct
    stratum,
    from_state as state,
    scale,
    lag(left_end + width) over successive as gap_from,
    left_end as gap_to,
    class - lag(class) over successive - 1 as missing_classes
from filled
window successive as (partition by stratum, from_state, to_state, scale order by class)
qualify persons >= 500 and lag(persons) over successive >= 500
