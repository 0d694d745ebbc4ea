{%- set plan = var('pyepi') %}
{%- set clock = plan.clock %}

with

moves as (

    select * from {{ ref('int_moves') }}

),

placed as (

    {%- if 'observation' in plan.features %}
    -- With several spells, the one that holds the event decides; failing that, a later one.
    select
        moves.event,
        moves.accepted,
        moves.fate,
        moves.if_lost,
        min({{ place_in_follow_up('moves.', 'follow_up.') }}) as place,
        bool_or(
            follow_up.is_seen
            and moves.moved_at >= follow_up.observed_from - {{ clock.tolerance }}
            and moves.moved_at <= follow_up.end_at + {{ clock.tolerance }}
        ) as is_observed
    from moves
    inner join {{ ref('int_follow_up') }} as follow_up on moves.person = follow_up.person
    group by moves.person, moves.event, moves.moved_at, moves.accepted, moves.fate, moves.if_lost
    {%- else %}
    select event, accepted, fate, if_lost, place, false as is_observed from moves
    {%- endif %}

)

select
    event,
    accepted,
    case
        when place = 5 then 'no_follow_up'
        when place = 4 then 'event_after_end'
        when place = 3 then 'event_before_entry'
        when fate is not null then fate
        when place = 2 then 'state_without_time'
    end as fate,
    case
        when fate = 'repeated_event' then case when place <= 2 then 'repeated' end
        when place = 2 or (place = 1 and fate is not null) then 'tied'
        when place = 1 then null
        -- Observed, but in a washout or on the day of a return.
        when accepted and is_observed then null
        else if_lost
    end as loss,
    count(*) as events
from placed
group by all
