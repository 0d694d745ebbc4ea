{%- set plan = var('pyepi') %}
{%- set life_table = aliases(plan.by, then=per(plan.life_table, then='state')) %}
{%- set borders = plan.life_table.classes %}

with

classes as (

    select * from {{ classes_between(borders) }}

),

summed as (

    select
        {{ aliases(plan.by, then=per(plan.life_table, then='from_state as state')) }},
        classes.class,
        classes.left_end as age,
        classes.right_end - classes.left_end as width,
        sum(events order by events) as events,
        sum(person_years order by person_years) as person_years
    from {{ pooled_cells(plan.life_table.deaths) }} as cells
    asof inner join classes on cells.scale_age + 1e-8 >= classes.left_end
    group by all

),

-- `lived` is the time in the class for one who enters it, and `lived_slope` its derivative in the
-- rate. A `run` of classes ends where one has no time, or is open and has no deaths.
rates as (

    select
        *,
        events / person_years as rate,
        if(isinf(width), 0, exp(-rate * width)) as passing,
        if(isinf(width), 0, passing * width) as passing_width,
        if(rate * width < 1e-6, width * (1 - rate * width / 2), (1 - passing) / rate) as lived,
        if(rate * width < 1e-6, -width * width / 2, (passing_width - lived) / rate) as lived_slope,
        class - row_number() over (partition by {{ life_table }} order by class) as run
    from summed
    where isfinite(width) or events > 0

),

cumulated as (

    select
        *,
        row_number() over (order by {{ life_table }}, class) as row_id,
        dense_rank() over (order by {{ life_table }}, run) as run_id,
        run = min(run) over (partition by {{ life_table }}) as is_first_run,
        coalesce(sum(rate * width) over (
            partition by {{ life_table }}, run order by class
            rows between unbounded preceding and 1 preceding
        ), 0) as hazard
    from rates

),

-- Each age with every class from it on. Differences of hazards cannot underflow as ratios do.
ahead as not materialized (

    select starts.row_id as start_id, later.*, exp(starts.hazard - later.hazard) as reaching
    from cumulated as starts
    inner join cumulated as later on starts.run_id = later.run_id and starts.class <= later.class

),

expectancies as (

    select
        start_id as row_id,
        sum(reaching * lived order by class) as expectancy,
        if(max(class) = {{ borders | length - 1 }}, 0, min(reaching * passing)) as unfollowed
    from ahead
    group by start_id

),

slopes as (

    select
        row_id,
        lived_slope - passing_width
        * lead(expectancy, 1, 0) over (partition by run_id order by class) as slope
    from cumulated
    inner join expectancies using (row_id)

),

variances as (

    select
        start_id as row_id,
        sum(power(reaching * slope / person_years, 2) * events order by class) as variance
    from ahead
    inner join slopes using (row_id)
    group by start_id

)

select
    {{ life_table }},
    age,
    width,
    events,
    person_years,
    rate,
    1 - passing as risk,
    if(is_first_run, exp(-hazard), null) as survival,
    -- Where over 1 in 1,000 would live to an age without a rate, the data do not tell.
    if(unfollowed <= 1e-3, expectancy, null) as expectancy,
    variance
from cumulated
inner join expectancies using (row_id)
inner join variances using (row_id)
