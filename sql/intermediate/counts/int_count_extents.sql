{%- set plan = var('pyepi') %}

-- A table that has one left end in each class of the grid, and no right ends, has the classes of the grid.
with

counts as (

    select * from {{ ref('int_counts') }} where fate is null

),

{%- for scale in plan.scales %}

left_ends_{{ scale.alias }} as (

    select
        input_table,
        stated_{{ scale.alias }} as left_end,
        max(stated_{{ scale.alias }}_end) as stated_end,
        min({{ scale.alias }}) as class_from,
        min(classes.right_end) as class_to
    from counts
    asof inner join {{ classes_between(plan.borders[scale.name]) }} as classes
        on counts.{{ scale.alias }} + 1e-8 >= classes.left_end
    group by all

),

ends_{{ scale.alias }} as (

    select
        own.input_table,
        own.left_end,
        case
            when own.stated_end is not null then own.stated_end
            when count(*) over in_table = count(distinct own.class_from) over in_table
                then own.class_to
            else spaced.right_end
        end as right_end,
        own.class_from,
        own.class_to
    from left_ends_{{ scale.alias }} as own
    left join {{ ref('int_count_classes') }} as spaced
        on
            spaced.axis = '{{ scale.alias }}'
            and own.input_table = spaced.input_table
            and own.left_end = spaced.left_end
            and spaced.stated_end is null
    window in_table as (partition by own.input_table)

),
{%- endfor %}

extents as (

    select
        {%- for scale in plan.scales %}
        {{ on_border('ends_' ~ scale.alias, 'left_end', scale) }} as {{ scale.alias }}_from,
        {{ on_border('ends_' ~ scale.alias, 'right_end', scale) }} as {{ scale.alias }}_to,
        {%- endfor %}
        counts.*
    from counts
    {%- for scale in plan.scales %}
    inner join ends_{{ scale.alias }}
        on
            counts.input_table = ends_{{ scale.alias }}.input_table
            and counts.stated_{{ scale.alias }} = ends_{{ scale.alias }}.left_end
    {%- endfor %}

)

select * from extents
