{{ config(severity='warn') }}

select
    format(
        'The register has nobody in {:,} periods of `lexis`, from {:g}, so the whole population '
        || 'counts as being in the starting state there. Narrow `lexis` to the years of the register.',
        count(*), min(scale_period)
    ) as message
from (
    select scale_period
    from {{ ref('int_placed_cells') }}
    where fate = 'tabulated' and person_years > 0
    group by scale_period
    having bool_and(from_state = {{ literal(var('pyepi').starting_state) }})
)
having count(*) > 0
