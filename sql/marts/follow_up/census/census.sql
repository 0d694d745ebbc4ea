{%- set plan = var('pyepi') %}
{%- set well = literal(plan.states[0][0]) %}

-- depends_on: {{ ref('int_rejections') }}
with

counted as (

    select
        {{ aliases(plan.by, 'census') }}
        states.name as state,
        census.age::double as age,
        {{ left_end(plan.census, 'census.census_date') }} as period,
        census.persons::double as persons
    from {{ ref('int_person_census') }} as census
    inner join {{ states() }} as states on census.state = states.number

),

{%- if 'population' in plan.features %}

-- The register alone would show everyone as ill, so it is shown only where the population is.
population as (

    select * from {{ ref('stg_population') }}
    where persons >= 0 and period in (select counted.period from counted)
    window by_age as (partition by {{ aliases(plan.by) }} period order by age)
    qualify coalesce(
        age_end - age, lead(age) over by_age - age, age - lag(age) over by_age, 1
    ) = 1

),

registered as (

    select counted.*
    from counted
    semi join population
        on
            {{ same(plan.by, 'population', 'counted') }}
            and population.age = counted.age
            and population.period = counted.period
    where counted.state != {{ well }}

),
{%- endif %}

everyone as (

    {%- if 'population' not in plan.features %}
    select * from counted
    {%- else %}
    select * from registered

    union all

    -- The starting state is the population less the register.
    select
        {{ aliases(plan.by, 'population') }}
        {{ well }} as state,
        population.age,
        population.period,
        greatest(any_value(population.persons) - coalesce(sum(registered.persons), 0), 0) as persons
    from population
    left join registered
        on
            {{ same(plan.by, 'population', 'registered') }}
            and population.age = registered.age
            and population.period = registered.period
    group by all
    {%- endif %}

)

select {{ named(plan.by) }} state, age, period, persons
from everyone
where persons > 0 {%- for key in plan.by %} and {{ key.alias }} is not null{% endfor %}
order by all
