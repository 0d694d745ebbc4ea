{# Where a move lies: 1 inside, 2 at the instant of an absorbing event, 3 before, 4 after, 5 nowhere. #}
{% macro place_in_follow_up(move, follow_up) -%}
    {%- set clock = var('pyepi').clock -%}
    case
        when not {{ follow_up }}.at_risk then 5
        when {{ move }}.moved_at <= {{ follow_up }}.start_at + {{ clock.entry_slack }} then 3
        when {{ move }}.moved_at > {{ follow_up }}.end_at + {{ clock.tolerance }} then 4
        when
            {{ move }}.moved_at >= {{ follow_up }}.end_at - {{ clock.tolerance }}
            and {{ follow_up }}.end_state is not null
            then 2
        else 1
    end
{%- endmacro %}
