{%- set plan = var('pyepi') %}

with

totals as (

    select
        {{ by_and('cells.from_state, cells.to_state', 'cells') }},
        sum(cells.events order by cells.events) as events,
        sum(cells.person_years order by cells.person_years) as person_years
    from {{ ref('events') }} as cells
    group by all

),

-- The variance of the events over that of a Poisson count.
spread as (

    {%- if 'repeats' in plan.features and plan.repeats.robust %}
    select totals.*, coalesce(clustering.variance_ratio, 1) as _variance_ratio
    from totals
    left join {{ ref('int_clustering') }} as clustering
        on
            {{ same_stratum('clustering', 'totals') }}
            and totals.from_state = clustering.from_state
            and totals.to_state = clustering.to_state
    {%- else %}
    select *, 1 as _variance_ratio from totals
    {%- endif %}

)

-- Wald on the log scale; with no events, the exact Poisson limit.
select
    * exclude (_variance_ratio),
    events / person_years as estimate,
    case when events = 0
        then 0
        else events / person_years * exp(-{{ literal(plan.z) }} / sqrt(events / _variance_ratio))
    end as ci_lower,
    case when events = 0
        then -ln((1 - {{ literal(plan.level) }}) / 2) / person_years
        else events / person_years * exp({{ literal(plan.z) }} / sqrt(events / _variance_ratio))
    end as ci_upper
from spread
order by all
