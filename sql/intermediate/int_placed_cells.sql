{%- set plan = var('pyepi') %}

-- All events and time by cell, with their source and fate. Time is counted in every row;
-- events in the rows with a `to_state`.
{%- if 'population' in plan.features %}
select * from {{ ref('int_population_cells') }}
{%- elif 'persons' in plan.features %}
select 'persons' as source, * from {{ ref('int_register_cells') }}
{%- else %}
select 'counts' as source, *, 'tabulated' as fate from {{ ref('int_count_cells') }}
{%- endif %}
