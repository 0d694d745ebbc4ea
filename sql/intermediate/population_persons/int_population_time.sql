{%- set plan = var('pyepi') %}

-- A square has the mean of its two counts. A triangle has 1/3 of its cohort's count on its own side
-- and 1/6 of the count on the far side (Sverdrup).
with

population as (

    select * from {{ ref('stg_population') }} where period = floor(period)

),

years as (

    select
        {{ aliases(plan.by, 'opening', then='opening.age') }},
        opening.period,
        opening.persons as opening,
        closing.persons as closing,
        younger.persons as younger_opening,
        older.persons as older_closing
    from population as opening
    inner join population as closing
        on {{ same(plan.by, 'opening', 'closing') }}
        and opening.age = closing.age and opening.period + 1 = closing.period
    left join population as younger
        on {{ same(plan.by, 'opening', 'younger') }}
        and opening.age - 1 = younger.age and opening.period = younger.period
    left join population as older
        on {{ same(plan.by, 'opening', 'older') }}
        and opening.age + 1 = older.age and opening.period + 1 = older.period

),

-- The newborn and the oldest have no far side, and keep the count that they have.
shapes as (

    {%- if plan.cohort %}
    select
        *,
        period - age - 1 as cohort,
        opening / 3 + coalesce(older_closing, opening) / 6 as person_years
    from years

    union all

    select
        *,
        period - age as cohort,
        closing / 3 + coalesce(younger_opening, closing) / 6 as person_years
    from years
    {%- else %}
    select *, (opening + closing) / 2 as person_years from years
    {%- endif %}

),

classed as (

    select
        {%- for column in plan.columns %}
        {{ class_of(column, years_to_ticks(column.name)) }} as class_{{ column.alias }},
        {%- endfor %}
        *
    from shapes

),

placed as (

    select *, {{ left_ends(plan.columns, 'class_') }} from classed

)

select {{ aliases(plan.cell) }}, coalesce(sum(person_years order by person_years), 0) as person_years
from placed
group by all
