{{ config(materialized='view') }}

-- A view, because the checks run after dbt has built.
select * from {{ source('audit', 'checks') }}
