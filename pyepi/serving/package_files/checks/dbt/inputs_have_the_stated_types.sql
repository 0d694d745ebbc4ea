with

inputs as (

    select *, regexp_matches(found, '^(U?[A-Z]*INT(EGER)?$|FLOAT|DOUBLE|DECIMAL)') as is_number
    from {{ ref('stg_input_types') }}

),

judged as (

    select
        *,
        case
            when kind = 'covariate' and is_number and stated != 'double'
                then 'Write the package with --number ' || name || ', or cast it to text.'
            when kind = 'time' and is_number and stated = 'date'
                then 'Cast it to a date, or give the table `date_format: decimal` for years.'
            when stated = 'double' and regexp_matches(found, '^(DATE|TIMESTAMP)')
                then 'The package was written for numbers.'
            when kind = 'time' and found = 'TIMESTAMP WITH TIME ZONE'
                then 'Its day depends on the time zone, so cast it to a date in your model.'
        end as advice
    from inputs

)

select format('{}.{} is {}. {}', model, name, found, advice) as message
from judged
where advice is not null
