{%- set plan = var('pyepi') %}
{%- set tolerance = plan.clock.tolerance %}

-- A curve runs from the first entry to the last exit, and goes on after that only if nobody is left in the state.
with

risk_sets as (

    select * from {{ ref('int_risk_sets') }} where to_state is null

),

times as (

    select time, {{ years_to_ticks('time') }} as reported_at
    from unnest(cast('{{ plan.model_free.times }}' as double[])) as times (time)

),

wanted as (

    select * from (select distinct {{ aliases(plan.by, then='state') }} from risk_sets) cross join times

)

select risk_sets.* exclude (to_state, events), wanted.time, wanted.reported_at
from wanted
asof inner join risk_sets
    on
        {{ same(plan.by, 'wanted', 'risk_sets') }}
        and wanted.state = risk_sets.state
        and wanted.reported_at + {{ tolerance }} >= risk_sets.moment
where not is_last or reported_at <= moment + {{ tolerance }} or survival = 0
