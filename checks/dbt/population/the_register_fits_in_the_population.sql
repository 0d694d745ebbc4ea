{{ config(severity='warn') }}

select
    case fate
        when 'negative_set_to_zero' then format(
            'In {:,} cells the register has more deaths or time than the population. They are set to 0.',
            count(*)
        )
        else 'Some events fall in cells where the population has no time left, and are left out.'
    end || ' The audit has the sums.' as message
from {{ ref('int_placed_cells') }}
where fate = 'negative_set_to_zero' or (fate = 'events_without_time' and events > 0)
group by fate
