{%- set plan = var('pyepi') %}
{%- set z = literal(plan.z) %}

with

totals as (

    select
        {{ aliases(plan.by, then=per(plan.smr, then='from_state')) }},
        sum(events order by events) as events,
        sum(person_years order by person_years) as person_years,
        sum(expected order by expected) as expected
    from {{ ref('int_expected_cells') }}
    group by all

),

-- Byar's limits of a Poisson mean; with no events, the exact ones.
limits as (

    select
        *,
        if(events = 0, 0, events * power(
            greatest(1 - 1 / (9 * events) - {{ z }} / (3 * sqrt(events)), 0), 3
        )) as fewest,
        if(events = 0, -ln((1 - {{ literal(plan.level) }}) / 2), (events + 1) * power(
            1 - 1 / (9 * (events + 1)) + {{ z }} / (3 * sqrt(events + 1)), 3
        )) as most
    from totals

)

select
    {{ as_named(plan.by, then='from_state') }},
    {{ per(plan.smr, then='events', form=as_named) }},
    person_years,
    expected,
    events / nullif(expected, 0) as estimate,
    fewest / nullif(expected, 0) as ci_lower,
    most / nullif(expected, 0) as ci_upper
from limits
order by all
