{# The class of a scale that a position lies in: -1 below the first border, n from the last on. #}
{% macro class_of(scale, position) -%}
    {%- if scale.step -%}
        case
            when {{ position }} < {{ scale.first }} then -1
            else least(
                {{ quotient(position ~ ' - (' ~ scale.first ~ ')', scale.step) }}, {{ scale.closed }}
            )
        end
    {%- else -%}
        {{ search_borders(scale.borders, position, -1, scale.closed) }}
    {%- endif -%}
{%- endmacro %}

{% macro search_borders(borders, position, low, high) -%}
    {%- if low == high -%}
        {{ low }}
    {%- else -%}
        {%- set middle = (low + high + 1) // 2 -%}
        case when {{ position }} < {{ borders[middle] }}
            then {{ search_borders(borders, position, low, middle - 1) }}
            else {{ search_borders(borders, position, middle, high) }}
        end
    {%- endif -%}
{%- endmacro %}
