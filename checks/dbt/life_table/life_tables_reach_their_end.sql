{%- set plan = var('pyepi') %}
{{ config(severity='warn') }}

-- Empty rows at the highest ages are usual. A table whose first row is empty is worth a word.
select distinct -- noqa: AM01
    'life_table: some tables for ' || state || ' lack life expectancy, since an age class has no '
    || 'time at risk or the open class no deaths. Use wider classes or a lower last border in '
    || '`lexis.age`, or fewer tables in `life_table.per`.' as message
from {{ ref('int_life_table') }}
group by {{ aliases(plan.by, then=per(plan.life_table, then='state')) }}
having arg_min(expectancy is null, age)
