{%- set plan = var('pyepi') %}
{%- set repeats = plan.repeats %}
{%- set without_model = repeats.observed if repeats.robust else repeats.unmodelled %}
{%- set poisson_keys = ['standardise', 'smr', 'model_free'] | select('in', plan.features) | list %}
{{ config(severity='warn') }}

-- A rate model tells of its own clustering. This is for the intervals that come from no model.
with

clustered as (

    select from_state || ' -> ' || to_state as transition, max(variance_ratio) as variance_ratio
    from {{ ref('int_clustering') }}
    where is_clustered
    group by all

),

findings as (

    select
        transition,
        transition || ': the events recur in the same persons and vary up to '
        || printf('%.1f', variance_ratio) || ' times as much as independent ones, so ' as finding
    from clustered

)

select
    {%- if repeats.robust %}
    finding || 'the intervals of its observed rates are too narrow. Give it a formula.' as message
    {%- else %}
    finding || 'its intervals are too narrow. Set `robust_errors: true`.' as message
    {%- endif %}
from findings
where transition in ({{ literals(without_model | map('join', ' -> ')) }})
{%- if poisson_keys %}

union all

select
    finding || 'any interval for it from `{{ poisson_keys | join("` or `") }}` is too narrow. '
    || 'Take intervals from a rate model with `robust_errors: true`.' as message
from findings
{%- endif %}
