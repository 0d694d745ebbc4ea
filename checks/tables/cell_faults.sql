-- One row for each stratum and transition.
select
    stratum,
    transition,
    count(*) filter (
        where not coalesce(events >= 0 and person_years > 0 and isfinite(events + person_years), false)
    ) as impossible_cells,
    count(*) - count(distinct cell) as repeated_cells
from cells
group by all
