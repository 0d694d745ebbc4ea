{%- set plan = var('pyepi') %}

with

strata as (

    select distinct {{ stratum() }}
    from {{ ref('int_placed_cells') }}
    where fate = 'tabulated' and person_years > 0

)

-- depends_on: {{ ref('int_rejections') }}
select
    case when count(*) = 0
        then 'No follow-up lies inside the grid. Check that the borders in `lexis` cover the '
            || 'ages and dates of the data, and that times are in years.'
        else format(
            '`by` divides the data into {:,} strata; the limit is {:,}. Use coarser columns.',
            count(*), {{ plan.max_strata }}
        )
    end as message
from strata
having count(*) not between 1 and {{ plan.max_strata }}
