{%- set plan = var('pyepi') %}

-- pyepi's readers see to this in an extract, but a relation of the user's own is read as it is.
select null as message from {{ ref('int_placed_cells') }} where false
{%- for key in plan['keys'] if key.type == 'string' %}

union all

select 'Some values of ' || {{ literal(key.name) }} || ' differ only in case. Make them the same.' as message
from {{ ref('int_placed_cells') }}
having count(distinct {{ key.alias }}) > count(distinct lower({{ key.alias }}))
{%- endfor %}
