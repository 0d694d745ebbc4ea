{%- set by = var('pyepi').by %}

with

signed as (

    select
        {%- for key in by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        method,
        age,
        period,
        estimate
    from {{ ref('yll') }}

    union all

    select
        {%- for key in by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        method,
        age,
        period,
        -estimate as estimate
    from {{ ref('yll_by_cause') }}

),

gaps as (

    select
        {%- for key in by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        method,
        age,
        period,
        sum(estimate) as _gap,
        count(*) - count(estimate) as _missing
    from signed
    group by all

)

select format('The causes do not add up to the years of life lost in {:,} places.', count(*)) as message
from gaps
where _missing > 0 or abs(_gap) > 1e-6
having count(*) > 0
