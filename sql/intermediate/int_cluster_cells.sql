{%- set plan = var('pyepi') %}

{%- if 'repeats' in plan.features %}
with

cells as (

    select clusters.* replace ({{ left_ends(plan.columns, 'clusters.') }})
    from {{ ref('int_person_clusters') }} as clusters

)

select
    {{ as_named(plan.cell, 'cells') }},
    from_states.name as from_state,
    to_states.name as to_state,
    cells.cluster_number as _cluster,
    {{ barred_states('cells.state') }} as _barred,
    cells.events,
    cells.person_years
from cells
inner join {{ states() }} as from_states on {{ state_without_windows('cells.state') }} = from_states.number
left join {{ states() }} as to_states on cells.to_state = to_states.number
where {{ all_of(plan.cell, 'cells.{alias} is not null') }}
{%- else %}
select 0 as _cluster where false
{%- endif %}
