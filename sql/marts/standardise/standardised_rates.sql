{%- set plan = var('pyepi') %}
{%- set result = aliases(plan.by) ~ per(plan.standardise) ~ ' from_state, to_state, standard' %}
{%- set age = (plan.columns | selectattr('name', 'eq', 'age') | first).alias %}

with

weights as (

    select *, weight / sum(weight order by left_end) over (partition by standard) as share
    from (
        values
        {%- for group in plan.standardise.groups %}
        ({{ literals(group) }}){{ ',' if not loop.last }}
        {%- endfor %}
    ) as weights (standard, left_end, right_end, weight)

),

age_groups as (

    select
        {{ result }},
        left_end,
        share,
        sum(events order by events) as events,
        sum(person_years order by person_years) as person_years
    from {{ pooled_cells() }} as cells
    inner join weights
        on
            cells.{{ age }} + 1e-8 >= weights.left_end
            and cells.{{ age }} + 1e-8 < coalesce(weights.right_end, 'inf'::double)
    group by all

),

-- Age groups without time may hold a thousandth of the weight at most.
weighted as (

    select
        {{ result }},
        sum(events order by left_end) as all_events,
        sum(person_years order by left_end) as all_years,
        sum(share order by left_end) as covered,
        if(covered >= 0.999, sum(share * events / person_years order by left_end) / covered, null)
            as rate,
        sqrt(sum(power(share / person_years, 2) * events order by left_end)) / covered as error,
        max(share / person_years) / covered as largest_step
    from age_groups
    group by {{ result }}

)

-- Wald on the log scale; with no events, the limit of the gamma interval.
select
    {{ named(plan.by) }}
    from_state,
    to_state,
    standard,
    {{ per(plan.standardise, as_named=true) }}
    all_events as events,
    all_years as person_years,
    rate as estimate,
    if(sums.rate = 0, 0, sums.rate * exp(-{{ literal(plan.z) }} * sums.error / sums.rate)) as ci_lower,
    if(
        sums.rate = 0,
        -ln((1 - {{ literal(plan.level) }}) / 2) * sums.largest_step,
        sums.rate * exp({{ literal(plan.z) }} * sums.error / sums.rate)
    ) as ci_upper
from weighted as sums
order by all
