{%- set plan = var('pyepi') %}
{%- set curve = aliases(plan.by, then='state') %}
{%- set tolerance = plan.clock.tolerance %}
{%- set curves = plan.model_free %}
{%- set borders = ([curves.start] if curves.times[0] > curves.start else []) + curves.times %}

-- The first interval runs from where the curves start, so that no event before `times` is skipped.
with

intervals as (

    select
        *,
        {{ years_to_ticks('left_end') }} + {{ tolerance }} as opens,
        {{ years_to_ticks('right_end') }} - {{ tolerance }} as closes
    from {{ classes_between(borders) }}

),

risk_sets as (

    select *, moment = min(moment) over (partition by {{ curve }}) and change > 1 as is_opening
    from {{ ref('int_risk_sets') }}
    where to_state is null

),

-- Whoever enters or is censored on the border that ends an interval misses or has all of it.
-- Where a curve opens inside an interval, those who open it together are there from its start.
inside as (

    select
        {{ curve }},
        class,
        sum(leavers) as leavers,
        sum(if(moment < closes and is_opening, change, 0)) as openers,
        sum(if(moment < closes and not is_opening, change + leavers, 0)) as net_entries
    from risk_sets
    asof inner join intervals on risk_sets.moment > intervals.opens
    where moment <= closes + {{ 2 * tolerance }}
    group by all

),

counted as (

    select
        {{ aliases(plan.by, 'wanted', then='wanted.state') }},
        wanted.left_end,
        wanted.right_end,
        coalesce(risk_sets.remaining, inside.openers, 0) as entering,
        coalesce(inside.leavers, 0) as leaving,
        greatest(entering + coalesce(inside.net_entries, 0) / 2, leaving) as effective
    from (select * from (select distinct {{ curve }} from risk_sets) cross join intervals) as wanted
    left join inside using ({{ curve }}, class)
    asof left join risk_sets
        on
            {{ same(plan.by, 'wanted', 'risk_sets') }}
            and wanted.state = risk_sets.state
            and wanted.opens >= risk_sets.moment

),

multiplied as (

    select
        *,
        leaving / effective as risk,
        product(1 - risk) over so_far as survival,
        sum(if(risk < 1, risk / (effective - leaving), 0)) over so_far as greenwood
    from counted
    where effective > 0
    window so_far as (partition by {{ curve }} order by left_end rows unbounded preceding)

)

select
    {{ as_named(plan.by, 'years', then='years.state') }},
    years.left_end as start_time,
    years.right_end as time,
    years.entering as at_risk,
    years.effective as effective_at_risk,
    years.leaving as events,
    years.risk,
    years.survival as estimate,
    {{ log_log_limit('lower', 'years.survival', 'power(years.survival, 2) * years.greenwood') }} as ci_lower,
    {{ log_log_limit('upper', 'years.survival', 'power(years.survival, 2) * years.greenwood') }} as ci_upper
from multiplied as years
order by all
