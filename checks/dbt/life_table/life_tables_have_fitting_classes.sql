{%- set plan = var('pyepi') %}
{%- set life_table = aliases(plan.by, then=per(plan.life_table, then='state')) %}
{{ config(severity='warn') }}

-- A life table holds the rate constant within a class. That misleads in a wide class in which many
-- die, and in an open class whose ages are not those of a stationary population. There, as many die
-- in the class as reach it. Each 1% of imbalance puts its life expectancy off by about 0.22%, which
-- is told when it is above both 2% and the sampling error.
with

classes as (

    select
        *,
        lag(person_years / width * exp(-rate * width / 2)) over by_age as arrivals,
        survival / first(survival) over by_age as reaching
    from {{ ref('int_life_table') }}
    window by_age as (partition by {{ life_table }} order by age)

),

doubtful as (

    select
        state,
        age,
        isinf(width) as is_open,
        case when isinf(width) and events > 0 and arrivals > 0
            then 0.22 * abs(ln(events / arrivals)) > greatest(0.02, 1 / sqrt(events))
            else width > 5 and rate * width > 0.5 and events >= 100
        end as misleads
    from classes
    where reaching > 0.05

)

select
    'life_table: the class from age ' || printf('%g', min(age))
    || if(is_open, ' is open, and its people are not a stationary population', ' is wide')
    || ', so life expectancy is off by several percent near it in '
    || string_agg(distinct state, ' and ' order by state)
    || '. Use narrower classes up to a higher age.' as message
from doubtful
where misleads
group by is_open
