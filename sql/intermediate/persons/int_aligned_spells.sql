{%- set plan = var('pyepi') %}
{%- set tolerance = plan.clock.tolerance %}

-- A decimal year that misses a border by a rounding error is moved onto it, so that no sliver of a
-- cell holds the event.
with

spells as (

    select * from {{ ref('int_spells') }}

),

{%- if tolerance %}

-- How far past a border each end lies, and how far before one each start lies.
distances as (

    select
        *,
        {%- for scale in plan.fine_scales %}
        {{ ticks_before_border(scale, 'start_at - ' ~ scale.origin) }} as before_{{ scale.alias }},
        {{ ticks_past_border(scale, 'end_at - ' ~ scale.origin) }} as past_{{ scale.alias }},
        {%- endfor %}
        end_at - start_at > {{ 2 * tolerance }} as movable
    from spells

),

moved as (

    select
        *,
        start_at + greatest(
            {%- for scale in plan.fine_scales %}
            case when before_{{ scale.alias }} <= {{ tolerance }} and movable then before_{{ scale.alias }} end,
            {%- endfor %}
            0
        ) as aligned_start_at,
        end_at - greatest(
            {%- for scale in plan.fine_scales %}
            case when past_{{ scale.alias }} <= {{ tolerance }} and movable then past_{{ scale.alias }} end,
            {%- endfor %}
            0
        ) as aligned_end_at
    from distances

),

{%- else %}

moved as (

    select *, start_at as aligned_start_at, end_at as aligned_end_at from spells

),
{%- endif %}

aligned as (

    select
        person,
        id,
        {%- if plan.cohort %}
        {{ class_of(plan.cohort, 'birth_at + ' ~ tolerance) }} as {{ plan.cohort.alias }},
        {%- endif %}
        {{ aliases(plan['keys'] + plan.persons.timescales, then='birth_at') }},
        {{ state_with_windows() }} as state,
        to_state,
        aligned_start_at as start_at,
        aligned_end_at as end_at
    from moved

)

select * from aligned
