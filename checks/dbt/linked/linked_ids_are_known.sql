{{ config(severity='warn') }}

with

ids as (

    select
        input_table,
        sum(records) filter (where fate = 'unknown_id') as strangers,
        sum(records) filter (where fate = 'read') as total
    from {{ ref('int_record_fates') }}
    group by input_table

)

select
    format(
        '{}: {:,} of {:,} rows have an id ({}) that is not among the persons. Ids are text: 007 is not 7.',
        names.label, ids.strangers::bigint, ids.total::bigint, names.column_name
    ) as message
from ids
inner join {{ input_names() }} as names on ids.input_table = names.input_table and names.alias = 'id'
where ids.strangers > 0.01 * ids.total
