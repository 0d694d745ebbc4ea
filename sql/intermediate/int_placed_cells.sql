{%- set plan = var('pyepi') %}

{%- if 'population' in plan.features %}
select * from {{ ref('int_population_cells') }}
{%- elif 'persons' in plan.features %}
select 'persons' as source, * from {{ ref('int_register_cells') }}
{%- else %}
select 'counts' as source, *, 'tabulated' as fate from {{ ref('int_count_cells') }}
{%- endif %}
