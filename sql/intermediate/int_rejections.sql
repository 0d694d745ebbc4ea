-- depends_on: {{ ref('rejected') }}
with

fates as (

    select * from {{ ref('int_record_fates') }}

),

inputs as (

    select * from {{ input_names() }}

),

-- Rows that were left out on purpose cannot thin out the share.
judged as (

    select
        input_table,
        sum(records) as records
    from fates
    where fate in ('tabulated', 'no_follow_up', 'other_code', 'unknown_id', 'rest_of_cell_rejected')
        or contains(fate, ':')
    group by all

),

broken as (

    select
        fates.input_table,
        inputs.label,
        inputs.column_name,
        entries.column_name as entry_name,
        split_part(fates.fate, ':', 1) as reason,
        fates.records::bigint as records,
        judged.records::bigint as out_of,
        (select sum(rest.records)::bigint from fates as rest where rest.fate = 'rest_of_cell_rejected') as rest_of_cells
    from fates
    inner join judged on fates.input_table = judged.input_table
    inner join inputs
        on fates.input_table = inputs.input_table and split_part(fates.fate, ':', 2) = inputs.alias
    left join inputs as entries on fates.input_table = entries.input_table and entries.alias = 'entry'

)

select
    input_table,
    sum(records) over (partition by input_table) / out_of as rejected_share,
    format('{}: {:,} of {:,} rows ', label, records, out_of) || case reason
        when 'unreadable' then format('have a value in {} that cannot be read', column_name)
        when 'missing' then format('have no value in {}', column_name)
        when 'negative' then format('have a negative count in {}', column_name)
        when 'unknown_code' then format('have a code in {} that the study does not list', column_name)
        when 'duplicate_id' then format('share their id ({}) with another row', column_name)
        when 'exit_before_entry' then format(
            'have exit ({}) before entry{}', column_name, coalesce(' (' || entry_name || ')', '')
        )
        when 'entry_before_birth' then format('have entry ({}) before birth', column_name)
        when 'event_before_birth' then format('have an event ({}) before birth', column_name)
        when 'no_end' then format('have an open exit ({}) and no `until` to end it', column_name)
        when 'impossible_age' then format(
            'are followed past age {} (from {})', {{ var('pyepi').oldest_age }}, column_name
        )
        when 'conflicting_values' then format(
            'give one person two values of {} on one date', column_name
        )
        when 'duplicate_cell' then
            'are in the same cell as another row. If a column tells them apart, '
            || 'add it to `by`, or to `sum_over` to add them up'
        when 'class_crosses_border' then format(
            'have a class in {} that crosses a border in `lexis`. Give `lexis` only borders that '
            || 'every table has', column_name
        )
        when 'classes_overlap' then
            'have classes that overlap, as 75+ and 80-84 do, and would be counted twice. Leave the '
            || 'wider ones out with `where`'
        when 'impossible_cohort' then format(
            'have a year of birth ({}) that is not possible at their age and period', column_name
        )
        when 'cell_not_in_every_table' then 'are cells that another table of the source lacks'
        when 'cell_covered_unequally' then
            'are in cells of which the tables cover different ages or years. Add the rows that one '
            || 'of them lacks, also those with 0, or narrow `lexis` or `where` to what all cover'
        when 'events_without_time' then format('have events ({}) but no person-years', column_name)
    end || '.' || if(
        rest_of_cells > 0 and starts_with(input_table, 'counts'),
        format(' The other {:,} rows of such cells go with them.', rest_of_cells),
        ''
    ) as sentence
from broken
