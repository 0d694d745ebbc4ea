{#
    The mart `events` under aliases, and again for the living states pooled where there are
    several. With `to_states`, the transitions into them count as one, whose `to_state` is ''.
#}
{% macro pooled_cells(to_states=none) -%}
    {%- set plan = var('pyepi') -%}
    {%- set cell = plan['keys'] + plan.columns -%}
    {%- set absorbing = plan.states | selectattr(1, 'lt', 0) | map('first') | list -%}
    (
        with

        merged as (

            select
                {%- for column in cell %}
                {{ quoted(column.name) }} as {{ column.alias }},
                {%- endfor %}
                from_state,
                {{ "''" if to_states else 'cells.to_state' }} as outcome,
                sum(cells.events order by cells.events) as events,
                max(cells.person_years) as person_years
            from {{ ref('events') }} as cells
            {%- if to_states %}
            where cells.to_state in ({{ literals(to_states) }})
            {%- endif %}
            group by all

        )

        select {{ aliases(cell) }} from_state, outcome as to_state, events, person_years from merged

        union all

        select {{ aliases(cell) }} {{ literal(plan.pooled) }}, outcome, events, person_years
        from merged
        {%- if not to_states %}
        where outcome in ({{ literals(absorbing) }})
        {%- endif %}
        qualify count(distinct from_state) over (partition by outcome) > 1
    )
{%- endmacro %}

{% macro literals(values) -%}
    {%- for value in values %}{{ literal(value) }}{{ ', ' if not loop.last }}{% else %}null{% endfor -%}
{%- endmacro %}
