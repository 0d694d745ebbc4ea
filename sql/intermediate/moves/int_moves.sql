{%- set plan = var('pyepi') %}
{%- set persons = plan.persons %}
{%- set clock = plan.clock %}
{%- set so_far = '(partition by person order by dated_at, event rows unbounded preceding)' %}
{%- set in_turn = '(partition by person order by dated_at, event)' %}

with

events as (

    select * from {{ ref('int_dated_moves') }}

),

{%- if persons.single_move %}

judged as (

    select
        *,
        dated_at + {{ clock.day // 2 }} as moved_at,
        event_state as state,
        false as overtaken,
        {%- for scale in persons.timescales %}
        case when event_state = {{ scale.state }} then dated_at end as {{ scale.alias }},
        {%- endfor %}
        case when event_state = 0 and not recurrent then 'repeated_event' end as fate
    from events

)

{%- else %}

numbered as (

    select
        *,
        cast(row_number() over (partition by person, dated_at order by event) as bigint) as turn,
        count(*) over (partition by person, dated_at) as turns,
        row_number() over (partition by person, event_state order by dated_at, event) = 1 as is_new
    from events

),

-- The events of one day are spread evenly over it, in the order listed.
placed as (

    select
        *,
        dated_at + {{ quotient('turn * ' ~ clock.day, '(turns + 1)') }} as moved_at,
        sum(cast(is_new as integer)) over {{ so_far }} as states_seen
    from numbered

),

moved as (

    select *, cast({{ state_after_move(so_far) }} as integer) as state from placed

),

compared as (

    select
        *,
        recurrent or state != lag(state, 1, 0) over {{ in_turn }} as enters,
        coalesce(lead(moved_at) over {{ in_turn }} - moved_at <= {{ clock.tolerance }}, false)
            as overtaken
    from moved

),

-- Of events at one instant the last stands for all, and is compared with the state before them.
judged as (

    select
        *,
        {%- for scale in persons.timescales %}
        max(case when enters and event_state = {{ scale.state }} then dated_at end)
            over {{ so_far }} as {{ scale.alias }},
        {%- endfor %}
        case
            when overtaken then case when enters then 'state_without_time' else 'repeated_event' end
            when
                not recurrent
                and state
                = lag(state, 1, 0) over (partition by person, overtaken order by dated_at, event)
                then 'repeated_event'
        end as fate
    from compared

)

{%- endif %}

select
    person,
    accepted,
    event,
    moved_at,
    window_ends_at,
    if_lost,
    {{ place_in_follow_up() }} as place,
    state,
    {{ aliases(persons.timescales, then='fate') }},
    -- Leaving a state and coming back in one instant is no transition, but starts the clocks.
    fate is null
    or (not overtaken and {{ any_of(persons.timescales, '{alias} >= dated_at - ' ~ clock.tolerance) }}) as is_change
from judged
