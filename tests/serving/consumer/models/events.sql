{{ config(schema='audit') }}

select {{ literal('conference') }} as name
