-- Python models add their warnings here as they run.
select null::varchar as step, null::varchar as message where false
