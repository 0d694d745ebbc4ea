{# Each row of `int_curve_points`, but the pooled ones, once for each way out of its state. #}
{% macro curve_ways() -%}
    (
        select points.*, ways_out.to_state
        from {{ ref('int_curve_points') }} as points
        inner join (
            select * from (
                values
                {%- for from_state, to_state in var('pyepi').transitions %}
                ({{ literal(from_state) }}, {{ literal(to_state) }}){{ ',' if not loop.last }}
                {%- endfor %}
            ) as expected (state, to_state)

            union

            select state, to_state from {{ ref('int_risk_sets') }} where to_state is not null
        ) as ways_out on points.state = ways_out.state
    )
{%- endmacro %}
