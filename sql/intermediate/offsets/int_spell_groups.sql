{%- set plan = var('pyepi') %}
{%- set slot = plan.slot %}
{%- set leader = plan.leader %}
{%- set followers = plan.followers %}
{#- Of an atlas's cases too few share both their slots for a first summing to pay. #}
{%- set total = '' if 'diseases' in plan.features else 'sum' %}
{{ config(materialized='table' if total else 'view') }}

-- Time runs in slots of one width along the leading scale, and every border lies on a slot's edge
-- of its own scale. All scales advance together, so each other scale reaches its next slot at the
-- same offset in every one of a person's slots. These cuts divide a slot into pieces, one a cell.
-- Spells that meet the same cells in the same order, and start and end in the same slots, can be summed.
with

spells as (

    select * from {{ ref('int_aligned_spells') }}

),

positioned as (

    select
        *,
        {%- for scale in followers %}
        {{ leader.origin }} + {{ leader.first - scale.first }} - {{ scale.origin }}
            as lead_{{ scale.alias }},
        {%- endfor %}
        start_at - {{ leader.origin }} - ({{ leader.first }}) as start_position,
        end_at - {{ leader.origin }} - ({{ leader.first }}) as end_position
    from spells

),

-- An end on a slot's edge belongs to the slot before. A scale that has not started has no shift.
slotted as (

    select
        *,
        {%- for scale in followers %}
        {{ floor_quotient('lead_' ~ scale.alias ~ ' - 1', slot) }} as shift_{{ scale.alias }},
        {%- endfor %}
        {{ floor_quotient('start_position', slot) }} as start_slot,
        {{ floor_quotient('end_position - 1', slot) }} as end_slot
    from positioned

),

offsets as (

    select
        *,
        {%- for scale in followers %}
        coalesce((shift_{{ scale.alias }} + 1) * {{ slot }} - lead_{{ scale.alias }}, 0)
            as offset_{{ scale.alias }},
        {%- endfor %}
        start_position - start_slot * {{ slot }} as start_offset,
        end_position - end_slot * {{ slot }} as end_offset
    from slotted

),

ranked as (

    select
        *,
        -- Of two cuts at one offset, that of the earlier scale comes first.
        {%- for scale in followers %}
        1 + {{ how_many(followers[:loop.index0], 'offset_{alias} <= offset_' ~ scale.alias) }}
        + {{ how_many(followers[loop.index:], 'offset_{alias} < offset_' ~ scale.alias) }} as rank_{{ scale.alias }},
        {%- endfor %}
        case when to_state is not null then {{ how_many(followers, 'end_offset > offset_{alias}') }} end as event_piece
    from offsets

),

sorted as (

    select
        *,
        {%- for cut in plan.cuts[:-1] %}
        case {{ cut.n }} {{ each(followers, 'when rank_{alias} then offset_{alias}', separator=' ') }} end
            as cut_{{ cut.n }},
        {%- endfor %}
        cast({{ slot }} as bigint) as cut_{{ plan.cuts[-1].n }}
    from ranked

)

select
    {{ track_of_spell() }},
    start_slot,
    end_slot,
    to_state,
    event_piece,
    {%- for cut in plan.cuts[:-1] %}
    cast({{ total }}(cut_{{ cut.n }}) as bigint) as whole_{{ cut.n }},
    {%- endfor %}
    {%- for cut in plan.cuts %}
    cast({{ total }}(least(start_offset, cut_{{ cut.n }})) as bigint) as before_start_{{ cut.n }},
    cast({{ total }}(least(end_offset, cut_{{ cut.n }})) as bigint) as before_end_{{ cut.n }},
    {%- endfor %}
    cast({{ total }}(1) as bigint) as spells
from sorted
{{ 'group by all' if total }}
