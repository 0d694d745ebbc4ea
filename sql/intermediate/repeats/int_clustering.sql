{%- set plan = var('pyepi') %}
{%- set transition = aliases(plan.by, then='from_state, to_state') %}

with

repeated (from_state, to_state) as (

    values {{ literal_rows(plan.repeats.transitions) }}

),

clusters as (

    select
        {{ as_aliased(plan.by, 'cells', then='repeated.from_state') }},
        repeated.to_state,
        cells._cluster,
        coalesce(sum(cells.events) filter (where cells.to_state = repeated.to_state), 0) as events,
        sum(cells.person_years order by cells.person_years) as person_years
    from {{ ref('int_cluster_cells') }} as cells
    inner join repeated on cells.from_state = repeated.from_state
    where not contains(cells._barred, '->' || repeated.to_state || '->')
    group by all

),

with_expected as (

    select
        *,
        person_years * sum(events) over crude / sum(person_years order by _cluster) over crude
            as expected
    from clusters
    window crude as (partition by {{ transition }})

),

summed as (

    select
        {{ transition }},
        sum(events) as all_events,
        sum(power(events - expected, 2) order by _cluster) * count(*) / (count(*) - 1) as squares,
        sqrt(2 * sum(expected * expected order by _cluster)) as chance
    from with_expected
    group by all
    having all_events > 0 and count(*) > 1

)

select
    {{ transition }},
    greatest(squares / all_events, 1e-6) as variance_ratio,
    squares > greatest(1.2 * all_events, all_events + 3 * chance) as is_clustered
from summed
