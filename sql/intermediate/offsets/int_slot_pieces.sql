{%- set plan = var('pyepi') %}
{%- set followers = plan.followers %}
{%- set cuts = plan.cuts %}
{%- set track = track_of_spell() %}
{%- set last = cuts | length %}
{%- set grid_slots = plan.grid_slots if 'diseases' in plan.features %}

-- A spell adds its cuts where it starts and takes them away where it ends, so a running sum gives the
-- time in whole slots. The slots in which spells start or end are corrected by the time before that moment.
with

ends as (

    select
        {{ track }},
        changes.change,
        case when changes.change = 1 then start_slot else end_slot end as slot,
        {{ each(cuts, 'case when changes.change = 1 then before_start_{n} else before_end_{n} end as before_{n}') }},
        {{ each(cuts[:-1], 'whole_{n}', then='spells') }}
    from {{ ref('int_spell_groups') }}
    cross join (values (1), (-1)) as changes (change)

),

changes as (

    select
        {{ track }},
        slot,
        {%- for cut in cuts[:-1] %}
        cast(sum(change * whole_{{ cut.n }}) as bigint) as whole_{{ cut.n }},
        {%- endfor %}
        cast(sum(change * spells) as bigint) * {{ plan.slot }} as whole_{{ last }},
        {{ each(cuts, 'cast(-sum(change * before_{n}) as bigint) as correction_{n}') }}
    from ends
    {%- if grid_slots %}
    -- Most of an atlas's cases live to the end of the grid. Their time after it is never used.
    where case when disease_number = 0 then 0 else slot * {{ plan.slot }} + before_{{ last }} end
        < {{ grid_slots * plan.slot }}
    {%- endif %}
    group by all

),

running as (

    select
        {{ track }},
        slot as first_slot,
        {{ each(cuts, 'cast(sum(whole_{n}) over along as bigint) as whole_{n}, correction_{n}') }},
        case when sum(whole_{{ last }}) over along > 0
            then lead(slot, 1, {{ grid_slots or 'null' }}) over (partition by {{ track }} order by slot) - 1
            else slot
        end as last_slot
    from changes
    window along as (partition by {{ track }} order by slot rows unbounded preceding)

),

slots as (

    select *, {{ each_integer('first_slot', 'last_slot') }} as slot from running

),

cumulated as (

    select
        {{ track }},
        slot,
        0 as up_to_0,
        {{ each(cuts, 'whole_{n} + case when slot = first_slot then correction_{n} else 0 end as up_to_{n}') }}
    from slots

),

numbers as (

    select {{ each_integer(0, followers | length) }} as piece

),

pieces as (

    select
        {{ track }},
        slot,
        piece,
        cast(null as integer) as to_state,
        0 as events,
        case piece
            {%- for cut in cuts %}
            when {{ cut.n - 1 }} then up_to_{{ cut.n }} - up_to_{{ cut.n - 1 }}
            {%- endfor %}
        end as ticks
    from cumulated
    cross join numbers

    union all

    select
        {{ track }},
        end_slot as slot,
        event_piece as piece,
        to_state,
        spells as events,
        0 as ticks
    from {{ ref('int_spell_groups') }}
    where to_state is not null

),

positioned as (

    select
        *,
        {%- for scale in followers %}
        coalesce(
            {{ scale.first }} + {{ plan.slot }} * (
                slot + shift_{{ scale.alias }} + cast(rank_{{ scale.alias }} <= piece as integer)
            ),
            0
        ) as position_{{ scale.alias }},
        {%- endfor %}
        {{ plan.leader.first }} + {{ plan.slot }} * slot as position_{{ plan.leader.alias }}
    from pieces
    where events > 0 or ticks > 0

)

select
    {%- for scale in plan.fine_scales %}
    {{ class_of(scale, 'position_' ~ scale.alias) }} as {{ scale.alias }},
    {%- endfor %}
    {{ aliases(plan.spell_keys, then='state') }},
    to_state,
    events,
    ticks
from positioned
