-- What became of each event that is not absorbing. A null fate is an event that was counted.
with

moves as (

    select * from {{ ref('int_moves') }} where accepted

),

placed as (

    {%- if 'observation' in var('pyepi').features %}
    -- With several spells, the one that holds the event decides; failing that, a later one.
    select moves.fate, min({{ place_in_follow_up('moves', 'follow_up') }}) as place
    from moves
    inner join {{ ref('int_follow_up') }} as follow_up on moves.person = follow_up.person
    group by moves.person, moves.event, moves.moved_at, moves.fate
    {%- else %}
    select fate, place from moves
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
from placed
group by all
