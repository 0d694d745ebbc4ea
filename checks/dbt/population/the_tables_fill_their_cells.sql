{%- set plan = var('pyepi') %}
{%- set far = 20000 %}
{%- set stratum_and_cell = aliases(plan.by, then='age, period') %}

-- The register, the time at risk and the deaths are set against each other cell by cell, so a table
-- that holds part of a cell, or more than it, would bias the rates of the starting state.
-- depends_on: {{ ref('int_rejections') }}
with

stated as (

    select
        {{ aliases(plan.by, then='input_table') }},
        {%- for scale in plan.scales %}
        stated_{{ scale.alias }} as {{ scale.name }},
        stated_{{ scale.alias }}_end as {{ scale.name }}_end,
        {%- endfor %}
        fate is null as used
    from {{ ref('int_counts') }}
    {%- if 'population_persons' in plan.features %}

    union all

    select
        {{ aliases(plan.by, then="'population' as input_table") }},
        age,
        age_end,
        period,
        period + 1 as period_end,
        true as used
    from {{ ref('stg_population') }}
    where period = floor(period)
    {%- endif %}

),

{%- for scale in plan.scales %}

{{ scale.name }}_starts as (

    select
        *,
        {{ class_of_left_end(scale, 'left_end') }} as class,
        lead(left_end) over in_order - left_end as gap,
        left_end - lag(left_end) over in_order as gap_before,
        lead(left_end, 2) over in_order - lead(left_end) over in_order as gap_after
    from (
        select input_table, {{ scale.name }} as left_end, max({{ scale.name }}_end) as right_end
        from stated
        where {{ scale.name }} is not null
        group by all
    )
    window in_order as (partition by input_table order by left_end)

),

{{ scale.name }}_borders as (

    select
        *,
        {{ ticks_to_years(border(scale, 'class')) }} as class_start,
        coalesce({{ ticks_to_years(next_border(scale, 'class')) }}, {{ far }}) as class_end,
        count(*) over (partition by input_table)
        > count(distinct class) over (partition by input_table) as finer
    from {{ scale.name }}_starts
    where class between 0 and {{ scale.classes - 1 }}

),

-- A bare left end reaches to the next, unless its neighbours show that a row is missing there.
{{ scale.name }}_classes as (

    select
        *,
        case
            when gap is null and class_end = {{ far }} then {{ far }}
            when right_end is not null then least(right_end, {{ far }})
            when not finer and gap is null then class_end
            when finer and gap_before = gap_after then left_end + least(gap, gap_before)
            else left_end + coalesce(gap, gap_before)
        end as reach
    from {{ scale.name }}_borders

),
{%- endfor %}

cells as (

    select
        {{ aliases(plan.by, then='input_table') }},
        ages.class_start as age,
        periods.class_start as period,
        sum(
            (ages.reach - ages.left_end) / (ages.class_end - ages.class_start)
            * (periods.reach - periods.left_end) / (periods.class_end - periods.class_start)
        ) as share,
        bool_or(
            ages.reach > ages.class_end + {{ plan.scales[0].rounding }}
            or periods.reach > periods.class_end + {{ plan.scales[1].rounding }}
        ) as crosses
    from (select input_table, {{ stratum_and_cell }} from stated group by all having bool_and(used)) as rectangles
    inner join age_classes as ages using (input_table)
    inner join period_classes as periods using (input_table)
    where rectangles.age = ages.left_end and rectangles.period = periods.left_end
    group by all

),

labels as (

    select distinct input_table, label from {{ input_names() }}

),

faults as (

    select input_table, age, period, crosses from cells where crosses or share < 0.995
    {%- if 'population_persons' in plan.features %}

    union all

    select 'population' as input_table, age, period, false as crosses
    from (
        select {{ stratum_and_cell }} from cells
        except
        select {{ stratum_and_cell }} from cells where input_table = 'population'
    )
    {%- endif %}

)

select
    format(
        '{}: {} {:,} cells of `lexis`, first at age {:g} in {:g}. {}',
        label,
        if(bool_or(crosses), 'its classes do not fit', 'its rows leave out all or part of'),
        count(*),
        min([age, period])[1],
        min([age, period])[2],
        if(
            bool_or(crosses),
            'Give `lexis` borders that the table has, with `open: true` for a class such as 85+.',
            'Give every row, also those with 0, or narrow `lexis` to what the table covers.'
        )
    ) as message
from faults
inner join labels using (input_table)
group by input_table, label
