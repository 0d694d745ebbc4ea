{%- set plan = var('pyepi') %}
{%- set axes = plan.counts.axes %}
{%- set far = 100000 %}

-- Tables with different classes are compared tile by tile. Each time scale is cut at every end of
-- a class, in any table or in the grid, so a tile lies wholly inside or outside each row.
with

counts as (

    select * from {{ ref('int_count_rows') }} where own_fate is null

),

{%- for axis in axes %}

classes_{{ axis.alias }} as (

    select distinct
        {{ axis.alias }} as left_end,
        {{ axis.alias }}_reach as right_end,
        {%- if axis.grid %}
        {{ ticks_to_years(border(axis.grid, 'class_' ~ axis.alias)) }} as class_start,
        {{ right_end(axis.grid, 'class_' ~ axis.alias) }} as class_end
        {%- else %}
        min({{ axis.alias }}) over () as class_start,
        max({{ axis.alias }}_reach) over () as class_end
        {%- endif %}
    from counts

),

-- Ends that differ by rounding only, such as 0.0833 and 1/12, make no tile between them.
cuts_{{ axis.alias }} as (

    select (cut + lead(cut) over in_order) / 2 as middle
    from (
        select distinct least(edge, {{ far }}) as cut
        from (select unnest([left_end, right_end, class_start, class_end]) as edge from classes_{{ axis.alias }})
    )
    window in_order as (order by cut)
    qualify lead(cut) over in_order - cut > (
        select least(min(right_end - left_end) / 4, 2 / 366) from classes_{{ axis.alias }}
    )

),

tiles_{{ axis.alias }} as (

    select
        classes.left_end,
        classes.right_end,
        list(cuts.middle) filter (where cuts.middle between classes.left_end and classes.right_end) as middles,
        count(*) filter (where cuts.middle < classes.class_end) as tiles_in_class
    from classes_{{ axis.alias }} as classes
    inner join cuts_{{ axis.alias }} as cuts
        on cuts.middle between classes.class_start and greatest(classes.class_end, classes.right_end)
    group by all

),
{%- endfor %}

covering as (

    select
        counts.piece,
        counts.cell,
        counts.input_table,
        counts.own_classes,
        counts.share,
        {{ aliases(plan.counts.measures, 'counts') }},
        {{ each(axes, 'tiles_{alias}.middles as middles_{alias}') }},
        {{ each(axes, 'tiles_{alias}.tiles_in_class', separator=' * ') }} as tiles_in_cell
    from counts
    {%- for axis in axes %}
    inner join tiles_{{ axis.alias }}
        on
            counts.{{ axis.alias }} = tiles_{{ axis.alias }}.left_end
            and counts.{{ axis.alias }}_reach = tiles_{{ axis.alias }}.right_end
    {%- endfor %}

),

-- One scale at a time, since lists that are unnested together are paired, not crossed.
{%- for axis in axes %}
along_{{ axis.alias }} as (

    select * exclude (middles_{{ axis.alias }}), unnest(middles_{{ axis.alias }}) as tile_{{ axis.alias }}
    from {{ 'covering' if loop.first else 'along_' ~ loop.previtem.alias }}

),
{%- endfor %}

tiles as (

    select * from along_{{ axes[-1].alias }}

)

select * from tiles
