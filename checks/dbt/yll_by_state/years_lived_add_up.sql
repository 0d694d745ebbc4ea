{%- set by = var('pyepi').by %}

with

signed as (

    select
        {%- for key in by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        state,
        age,
        period,
        estimate
    from {{ ref('life_expectancy') }}
    where method = 'susceptible'

    union all

    select
        {%- for key in by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        start_state as state,
        age,
        period,
        -estimate as estimate
    from {{ ref('years_lived') }}

),

gaps as (

    select
        {%- for key in by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        state,
        age,
        period,
        sum(estimate) as _gap,
        count(*) - count(estimate) as _missing
    from signed
    group by all

)

select format('The years lived do not add up to the life expectancy in {:,} places.', count(*)) as message
from gaps
where _missing > 0 or abs(_gap) > 1e-6
having count(*) > 0
