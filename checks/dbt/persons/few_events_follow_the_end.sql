{{ config(severity='warn') }}

with

events as (

    select
        sum(events) filter (where fate = 'event_after_end') as late,
        sum(events) filter (where fate = 'read') as total
    from {{ ref('int_record_fates') }}
    where input_table = 'persons'

)

select
    format(
        '{:,} of {:,} events come after exit or after an absorbing event, and are ignored.',
        late::bigint, total::bigint
    ) as message
from events
where late > 0.05 * total
