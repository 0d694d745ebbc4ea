{%- set plan = var('pyepi') %}

-- depends_on: {{ ref('int_rejections') }}
select
    {{ named(plan.by) }}
    from_state as state,
    {{ named(plan.columns + plan.covariates) }}
    sum(cells.person_years) as person_years
from {{ ref('int_placed_cells') }} as cells
where fate = 'tabulated'
group by all
having sum(cells.person_years) > 0
order by all
