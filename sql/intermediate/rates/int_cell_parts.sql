{%- set plan = var('pyepi') %}
{%- set is_counts = 'persons' not in plan.features %}
{%- set windows = [] if is_counts else plan.persons.clean_windows %}

with

cells as (

    select {{ as_aliased(plan.cell) }}, from_state, to_state, events, person_years from {{ ref('events') }}

),

parts as (

    {%- if is_counts %}
    {%- for measure in plan.counts.measures if measure.to_state is none %}

    select
        {{ aliases(plan.cell) }},
        {{ each(plan.scales, '{alias}_from, {alias}_to') }},
        {{ literal(measure.from_state) }} as from_state,
        cast(null as varchar) as to_state,
        cast(null as double) as events,
        sum({{ measure.alias }} order by {{ measure.alias }}) as person_years
    from {{ ref('int_count_extents') }}
    where input_table = '{{ measure.table }}' and {{ measure.alias }} > 0
    group by all
    {{ 'union all' if not loop.last }}
    {%- endfor %}

    {%- else %}

    select
        {{ left_ends(plan.columns, 'fine.', from_fine_classes=true) }},
        {%- for scale in plan.fine_scales %}
        {{ left_end(scale, 'fine.' ~ scale.alias) }} as {{ scale.alias }}_from,
        {{ right_end(scale, 'fine.' ~ scale.alias) }} as {{ scale.alias }}_to,
        {%- endfor %}
        {{ aliases(plan['keys'], 'fine', then='from_states.name as from_state') }},
        to_states.name as to_state,
        {{ each(windows, 'fine.years_{alias}', then='fine.events') }},
        fine.person_years
    from {{ ref('int_person_cells') }} as fine
    inner join {{ states() }} as from_states on fine.state = from_states.number
    left join {{ states() }} as to_states on fine.to_state = to_states.number
    where {{ plan.is_refined | lower }}

    {%- endif %}

)

select
    {{ as_named(plan.by, 'cells', then='cells.from_state') }},
    cells.to_state,
    {{ as_named(plan.columns + plan.covariates, 'cells') }},
    cells.events,
    cells.person_years,
    {{ each(plan.scales, 'part_time.{alias}_from as _from_{alias}, part_time.{alias}_to as _to_{alias}') }},
    {%- if 'dated' in plan.features %}
    coverage.covered_from as _covered_from,
    coverage.covered_to as _covered_to,
    coverage.covered_years as _covered_years,
    coverage.covered_centre as _covered_centre,
    {%- endif %}
    cast(coalesce(part_events.events, part_time.events) as double) as _part_events,
    {%- if windows %}
    part_time.person_years - case cells.to_state
        {%- for window in windows %}
        when {{ literal(window.name) }} then part_time.years_{{ window.alias }}
        {%- endfor %}
        else 0
    end as _part_years
    {%- else %}
    part_time.person_years as _part_years
    {%- endif %}
from cells
left join parts as part_time
    on
        {{ same(plan.cell, 'cells', 'part_time') }}
        and cells.from_state = part_time.from_state
        and part_time.to_state is null
        {%- for window in windows %}
        and (
            cells.to_state != {{ literal(window.name) }}
            or part_time.person_years > part_time.years_{{ window.alias }}
        )
        {%- endfor %}
left join parts as part_events
    on
        {{ same(plan.cell, 'cells', 'part_events') }}
        and {{ all_of(plan.scales, 'part_time.{alias}_from = part_events.{alias}_from') }}
        and cells.from_state = part_events.from_state
        and cells.to_state = part_events.to_state
{%- if 'dated' in plan.features %}
left join {{ ref('period_coverage') }} as coverage
    on {{ same_stratum('cells', 'coverage') }} and cells.scale_period = coverage.period
{%- endif %}
