{%- set cell = aliases(var('pyepi').cell) %}

-- A cell that the table of deaths lacks would count as one without deaths.
select
    format(
        'population.events has no row for {:,} cells with time at risk. Narrow `lexis` to what the '
        || 'tables cover, and check that they spell the `by` values as the register does.',
        count(*)
    ) as message
from (
    select {{ cell }} from {{ ref('int_placed_cells') }} where fate = 'tabulated' and person_years > 0
    except
    select {{ cell }} from {{ ref('int_count_cells') }} where to_state is not null
)
having count(*) > 0
