{%- set plan = var('pyepi') %}
{{ config(severity='warn') }}

select
    format(
        'Nobody is counted on {:,} of the dates in `census`, from {:g}. They lie outside follow-up, '
        || 'or after `until` (by default the end of `lexis.period`)'
        {%- if 'population' in plan.features %}
        || ', or `population.persons` has no one-year ages on them'
        {%- endif %}
        || '.',
        count(*), min(dates.period)
    ) as message
from (select unnest('{{ plan.census.asked }}'::double[]) as period) as dates
where not exists (
    select 1 from {{ ref('census') }} as census where abs(census.period - dates.period) < 1e-8
)
having count(*) > 0
