{%- set plan = var('pyepi') %}

-- One row a record, from one table or several, with a column for every measure.
{%- for name in plan.counts.tables %}
{%- set has = plan.tables[name].columns %}

select
    '{{ name }}' as input_table,
    row_number,
    {%- for key in plan['keys'] %}
    cast({{ key.alias }} as {{ key.type }}) as {{ key.alias }},
    {%- endfor %}
    {%- for scale in plan.columns %}
    {{ scale.alias }},
    {{ scale.alias }}_end,
    {%- endfor %}
    concat_ws(
        ' ', ''{% for alias in has if alias.startswith('other_') %}, {{ alias }}{% endfor %}
    ) as other_classes,
    concat_ws(
        ' ', ''{% for alias in plan.counts.summed_in_all %}, {{ alias }}{% endfor %}
    ) as shared_classes,
    {%- for measure in plan.counts.measures %}
    {{ measure.columns | join(' + ') if measure.table == name else 'cast(null as double)' }}
        as {{ measure.alias }},
    {%- endfor %}
    case
        when unreadable is not null then 'unreadable:' || unreadable
        {%- for alias in has if not alias.startswith('other_') %}
        when {{ alias }} is null then 'missing:{{ alias }}'
        {%- endfor %}
        {%- for alias in has if alias.startswith('count_') %}
        when {{ alias }} < 0 then 'negative:{{ alias }}'
        {%- endfor %}
    end as fault
from {{ input(name) }}
{{ 'union all' if not loop.last }}
{%- endfor %}
