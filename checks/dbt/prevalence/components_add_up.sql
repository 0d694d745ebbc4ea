{%- set by = var('pyepi').by %}

with

signed as (

    select
        {%- for key in by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        age,
        period,
        estimate
    from {{ ref('prevalence') }}
    where scenario = 'observed'

    union all

    select
        {%- for key in by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        age,
        period,
        -estimate as estimate
    from {{ ref('prevalence_components') }}

),

gaps as (

    select
        {%- for key in by %}
        {{ quoted(key.name) }},
        {%- endfor %}
        age,
        period,
        sum(estimate) as _gap,
        count(*) - count(estimate) as _missing
    from signed
    group by all

)

select format('The components do not add up to the prevalence in {:,} places.', count(*)) as message
from gaps
where _missing > 0 or abs(_gap) > 1e-12
having count(*) > 0
