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

everyone as (

    {%- if 'population' not in plan.features %}
    select * from counted
    {%- else %}
    select * from counted where state != {{ well }}
    {%- endif %}
    {%- if 'population_persons' in plan.features %}

    union all

    -- The starting state is the population less the register.
    select
        {{ aliases(plan.by, 'population') }}
        {{ well }} as state,
        population.age,
        population.period,
        greatest(any_value(population.persons) - coalesce(sum(counted.persons), 0), 0) as persons
    from {{ ref('stg_population') }} as population
    left join counted
        on
            {{ same(plan.by, 'population', 'counted') }}
            and population.age = counted.age
            and population.period = counted.period
            and counted.state != {{ well }}
    where population.period in (select period from counted)
    group by all
    {%- endif %}

)

select {{ named(plan.by) }} state, age, period, persons
from everyone
where persons > 0 {%- for key in plan.by %} and {{ key.alias }} is not null{% endfor %}
order by all
