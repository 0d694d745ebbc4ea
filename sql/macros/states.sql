{# A relation of the states: the number that stands for each, and its name. #}
{% macro states() -%}
    (
        select * from (
            values
            {%- for name, number in var('pyepi').states %}
            ({{ number }}, {{ literal(name) }}){{ ',' if not loop.last }}
            {%- endfor %}
        ) as states (number, name)
    )
{%- endmacro %}
