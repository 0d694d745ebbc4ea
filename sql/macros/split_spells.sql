{# A query of one row for each cell that a spell passes through, by cutting along one time scale at a time. #}
{% macro split_spells(spells, scales) -%}
{%- set plan = var('pyepi') %}
with

split_0 as (

    select *, end_at as spell_end_at from {{ spells }}

),

{%- for scale in scales %}

crossed_{{ loop.index }} as (

    select
        *,
        {{ each_integer(
            class_of(scale, 'coalesce(start_at - ' ~ scale.origin ~ ', 0)'),
            class_of(scale, 'coalesce(end_at - 1 - ' ~ scale.origin ~ ', 0)')
        ) }} as {{ scale.alias }}
    from split_{{ loop.index0 }}

),

split_{{ loop.index }} as (

    select
        {{ person_of_spell() }},
        {{ aliases(plan.spell_keys + scales[:loop.index]) }},
        birth_at,
        {{ aliases(plan.persons.timescales, then='state') }},
        to_state,
        spell_end_at,
        greatest(start_at, {{ scale.origin }} + {{ border(scale, scale.alias) }}) as start_at,
        least(end_at, {{ scale.origin }} + {{ next_border(scale, scale.alias) }}) as end_at
    from crossed_{{ loop.index }}

),
{%- endfor %}

split as (

    select
        {{ person_of_spell() }},
        {{ aliases(plan.disease_number + plan.cell) }},
        birth_at,
        {{ aliases(plan.persons.timescales, then='start_at') }},
        end_at,
        state,
        case when end_at = spell_end_at then to_state end as to_state
    from split_{{ scales | length }}

)

select * from split
{%- endmacro %}

{# The columns in which spells agree if they pass through the same cells, slot by slot. #}
{% macro track_of_spell() -%}
    {%- set plan = var('pyepi') -%}
    {{ aliases(plan.spell_keys, then=each(plan.followers, 'shift_{alias}, rank_{alias}', then='state')) }}
{%- endmacro %}
