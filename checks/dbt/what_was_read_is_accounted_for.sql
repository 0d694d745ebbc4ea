with

sums as (

    select
        source,
        sum(records) filter (where kind = 'read') as read_records,
        sum(events) filter (where kind = 'read') as read_events,
        sum(person_years) filter (where kind = 'read') as read_person_years,
        sum(records) filter (where kind not in ('read', 'note')) as placed_records,
        sum(events) filter (where kind not in ('read', 'note')) as placed_events,
        sum(person_years) filter (where kind not in ('read', 'note')) as placed_person_years
    from {{ ref('audit') }}
    group by source

)

-- A decimal year may have been moved onto a border, by at most 2e-9 at either end of a spell.
select format('The audit of {} does not add up to what was read.', source) as message
from sums
where not coalesce(
    read_records = placed_records
    and abs(read_events - placed_events) <= 1e-12 * abs(read_events) + 1e-6
    and abs(read_person_years - placed_person_years)
    <= 1e-12 * abs(read_person_years) + 1e-8 * read_records + 1e-6,
    false
)
