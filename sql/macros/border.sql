{# The lower border of a class, in ticks. Null where the scale has none. #}
{% macro border(scale, class) -%}
    {%- if scale.step -%}
        case when {{ class }} between 0 and {{ scale.closed }}
            then {{ scale.first }} + cast({{ class }} as bigint) * {{ scale.step }}
        end
    {%- else -%}
        {{ element(scale.borders, class) }}
    {%- endif -%}
{%- endmacro %}
