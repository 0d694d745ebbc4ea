{%- set plan = var('pyepi') %}
{%- set clock = plan.clock %}

-- What became of each event that is not absorbing. A null fate is an event that was counted.
with

moves as (

    select * from {{ ref('int_moves') }}

),

follow_up as (

    select * from {{ ref('int_follow_up') }}

),

placed as (

    select
        moves.person,
        moves.event,
        moves.moved_at,
        moves.fate,
        case
            when not follow_up.at_risk then 5
            when moves.moved_at <= follow_up.start_at + {{ clock.entry_slack }} then 3
            when moves.moved_at > follow_up.end_at + {{ clock.tolerance }} then 4
            when
                moves.moved_at >= follow_up.end_at - {{ clock.tolerance }}
                and follow_up.end_state is not null
                then 2
            else 1
        end as place
    from moves
    inner join follow_up on moves.person = follow_up.person

),

-- With several spells, the one that holds the event decides; failing that, a later one.
decided as (

    {%- if 'observation' in plan.features %}
    select fate, min(place) as place from placed group by person, event, moved_at, fate
    {%- else %}
    select fate, place from placed
    {%- endif %}

)

select
    case
        when place = 5 then 'no_follow_up'
        when place = 4 then 'event_after_end'
        when place = 3 then 'event_before_entry'
        when fate is not null then fate
        when place = 2 then 'state_without_time'
    end as fate,
    count(*) as events
from decided
group by all
