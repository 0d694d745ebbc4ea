{%- set plan = var('pyepi') %}
{%- set measures = plan.counts.measures %}
{%- set cell %}{{ aliases(plan['keys'] + plan.columns) }} shared_classes{% endset %}

-- One row a record of counts, with its cell and its fate. A null fate is a row that is tabulated.
-- Tables must also agree on a scale that is summed over: deaths of 5 years do not go with time of 10.
with

counts as (

    select * from {{ ref('stg_counts') }}

),

classed as (

    select
        *,
        {%- for scale in plan.columns %}
        -- A left end such as 0.0833 stands for the border at 1/12.
        {{ class_of(scale, years_to_ticks(scale.alias ~ ' + ' ~ scale.rounding)) }}
            as class_{{ scale.alias }},
        {%- endfor %}
        count(*) over (partition by input_table, other_classes, {{ cell }}) as copies,
        count(distinct input_table) over (partition by {{ cell }}) as input_tables
    from counts

),

judged as (

    select
        *,
        case
            {%- for scale in plan.columns %}
            when
                {{ scale.alias }} is not null
                and class_{{ scale.alias }} not between 0 and {{ scale.classes - 1 }}
                then 'outside_grid'
            {%- endfor %}
            when fault is not null then fault
            when copies > 1 then 'duplicate_cell:{{ plan.columns[0].alias }}'
            {%- for scale in plan.columns if scale.name != 'cohort' %}
            when
                {{ scale.alias }}_end - {{ scale.rounding }}
                > {{ ticks_to_years(border(scale, '(class_' ~ scale.alias ~ ' + 1)')) }}
                and not (isinf({{ scale.alias }}_end) and class_{{ scale.alias }} = {{ scale.classes - 1 }})
                then 'class_crosses_border:{{ scale.alias }}'
            {%- endfor %}
            {%- if plan.cohort and plan.scales[:2] | map(attribute='name') | list == ['age', 'period'] %}
            {%- set age, period = plan.scales[0], plan.scales[1] %}
            when
                {{ border(plan.cohort, 'class_scale_cohort') }}
                >= {{ border(period, '(class_scale_period + 1)') }} - ({{ border(age, 'class_scale_age') }})
                or {{ border(plan.cohort, '(class_scale_cohort + 1)') }}
                <= {{ border(period, 'class_scale_period') }} - ({{ border(age, '(class_scale_age + 1)') }})
                then 'impossible_cohort:scale_cohort'
            {%- endif %}
            when input_tables < {{ plan.counts.tables | length }}
                then 'cell_not_in_every_table:{{ plan.columns[0].alias }}'
            {%- for measure in measures if measure.time %}
            when {{ measure.alias }} > 0 and sum({{ measure.time }}) over (partition by {{ cell }}) = 0
                then 'events_without_time:{{ measure.columns[0] }}'
            {%- endfor %}
        end as own_fate
    from classed

)

-- Time without its events, or events without their time, would bias the rate: a cell goes whole.
select
    input_table,
    row_number,
    {{ aliases(plan['keys'] + measures) }}
    {%- for scale in plan.columns %}
    {{ scale.alias }} as stated_{{ scale.alias }},
    {{ scale.alias }}_end as stated_{{ scale.alias }}_end,
    {{ left_end(scale, 'class_' ~ scale.alias) }} as {{ scale.alias }},
    class_{{ scale.alias }},
    {%- endfor %}
    {%- for name in ['events', 'person_years'] %}
    0 {%- for measure in measures if (measure.to_state is none) == (name == 'person_years') %}
    + coalesce({{ measure.alias }}, 0)
    {%- endfor %} as {{ name }},
    {%- endfor %}
    case
        when own_fate is not null then own_fate
        when input_tables > 1 and count(own_fate) over (partition by {{ cell }}) > 0
            then 'rest_of_cell_rejected'
    end as fate
from judged
