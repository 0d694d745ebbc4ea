-- One row for each stratum, transition and pair of successive periods with events.
-- `ratio` is Mantel and Haenszel's over the other time scales, with Greenland and Robins's variance.
-- `factor_at_least` is the change a year, up or down, that is left 4 standard errors nearer to 1.
with

summed as (

    select
        stratum,
        transition,
        other_scales,
        class,
        period,
        width,
        sum(events) as events,
        sum(person_years) as person_years
    from cells
    inner join classes on classes.scale = 'period' and cells.period = classes.left_end
    group by all

),

pairs as (

    select
        later.stratum,
        later.transition,
        later.period,
        greatest((earlier.width + later.width) / 2, 1) as years,
        sum(later.events * earlier.person_years / (later.person_years + earlier.person_years)) as later_weight,
        sum(earlier.events * later.person_years / (later.person_years + earlier.person_years)) as earlier_weight,
        sum(
            (later.events + earlier.events) * later.person_years * earlier.person_years
            / pow(later.person_years + earlier.person_years, 2)
        ) as spread
    from summed as later
    inner join summed as earlier using (stratum, transition, other_scales)
    where earlier.class = later.class - 1
    group by all

)

select
    stratum,
    transition,
    period,
    later_weight / earlier_weight as ratio,
    exp(greatest(abs(ln(ratio)) - 4 * sqrt(spread / later_weight / earlier_weight), 0) / years)
        as factor_at_least
from pairs
where later_weight > 0 and earlier_weight > 0 and spread > 0
