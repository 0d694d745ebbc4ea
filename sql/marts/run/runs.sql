{{ config(materialized='view') }}

-- A view, because a run is still under way while dbt builds.
select * from {{ source('audit', 'runs') }}
