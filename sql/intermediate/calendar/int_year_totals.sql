{%- set plan = var('pyepi') %}
{%- set year = plan.clock.year %}
{%- set grid_end = plan.persons.grid_end %}

with

spells as (

    select
        state,
        case when end_at <= {{ grid_end + plan.clock.tolerance }} then to_state end as to_state,
        birth_at,
        start_at,
        least(end_at, {{ grid_end }}) as end_at
    from {{ ref('int_spells') }}
    where start_at < {{ grid_end }}

),

dated as (

    select
        *,
        {{ floor_quotient('birth_at', year) }} as birth_year,
        {{ floor_quotient('start_at', year) }} as first_year,
        {{ floor_quotient('end_at - 1', year) }} as last_year
    from spells

)

select
    state,
    to_state,
    birth_year,
    first_year,
    last_year,
    count(*) as spells,
    {{ summed_years('start_at - first_year * ' ~ year) }} as years_before_start,
    {{ summed_years('end_at - last_year * ' ~ year) }} as years_before_end
from dated
group by all
