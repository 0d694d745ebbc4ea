{%- set plan = var('pyepi') %}

-- Population tables fill their cells, whatever the register beside them covers.
with

tabulated as (

    select distinct {{ aliases(plan.by, then='scale_period as period') }}
    from {{ ref('int_placed_cells') }}
    where fate = 'tabulated' and person_years > 0

),

part_filled as (

    select * from {{ ref('int_covered_time') }}
    where {{ 'false' if 'population' in plan.features else 'not is_filled' }}

),

covered as (

    select
        {{ as_named(plan.by, 'tabulated', then='tabulated.period') }},
        coalesce(part_filled.first_date, tabulated.period) as covered_from,
        coalesce(part_filled.last_date, classes.right_end) as covered_to,
        coalesce(part_filled.years, classes.right_end - classes.left_end) as covered_years,
        coalesce(part_filled.centre, (classes.left_end + classes.right_end) / 2) as covered_centre
    from tabulated
    asof inner join {{ classes_between(plan.borders.period) }} as classes
        on tabulated.period + 1e-8 >= classes.left_end
    left join part_filled
        on {{ same(plan.by, 'tabulated', 'part_filled') }} and classes.left_end = part_filled.left_end

)

select * from covered
order by all
