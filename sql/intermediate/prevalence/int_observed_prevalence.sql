{%- set plan = var('pyepi') %}
{%- set prevalence = plan.observed_prevalence %}
{%- set well = literal(prevalence.well) %}
{%- set ill = literal(prevalence.ill) %}

-- Cases and population by one-year age class and date.
{%- if 'prevalence' in plan.tables %}

select {{ named(plan.by) }} age, period, cases, population
from {{ ref('stg_prevalence') }}

{%- elif 'census' in plan.features %}

select
    {%- for key in plan.by %}
    {{ quoted(key.name) }},
    {%- endfor %}
    age,
    period,
    coalesce(sum(persons) filter (where state = {{ ill }}), 0)::double as cases,
    sum(persons)::double as population
from {{ ref('census') }}
where state in ({{ well }}, {{ ill }})
group by all

{%- else %}

-- The ill share of the person-years in the periods that touch the date. Person-years over the
-- area of a cell are persons of one year of age.
with

cells as (

    select
        {{ aliases(plan.by) }}
        {%- for scale in plan.scales if scale.name in ('age', 'period') %}
        {{ scale.alias }} as {{ scale.name }}_from,
        {{ ticks_to_years(border(
            scale, '(' ~ class_of(scale, years_to_ticks(scale.alias)) ~ ' + 1)'
        )) }} as {{ scale.name }}_to,
        {%- endfor %}
        from_state,
        person_years
    from {{ ref('int_placed_cells') }}
    where fate = 'tabulated' and from_state in ({{ well }}, {{ ill }}) and person_years > 0

),

dated as (

    select
        cells.*,
        dates.period,
        count(distinct cells.period_from) over (partition by dates.period) as periods,
        unnest(range(floor(cells.age_from)::bigint, ceil(cells.age_to)::bigint)) as age
    from cells
    inner join (select unnest('{{ prevalence.periods }}'::double[]) as period) as dates
        on dates.period between cells.period_from and cells.period_to

),

shares as (

    select
        *,
        person_years * (least(age_to, age + 1) - greatest(age_from, age))
        / (age_to - age_from) / (period_to - period_from) / periods as persons
    from dated

)

select
    {{ named(plan.by) }}
    age::double as age,
    period,
    coalesce(sum(persons order by persons) filter (where from_state = {{ ill }}), 0) as cases,
    sum(persons order by persons) as population
from shares
group by all

{%- endif %}
