{%- set persons = var('pyepi').persons %}
{{ config(materialized='table' if persons.changing_keys else 'view') }}

-- Two values of a covariate on one date are both rejected: the order of rows must not decide.
select
    input_table,
    row_number,
    id,
    dated_at,
    {{ aliases(persons.changing_keys, then='code_1') }},
    case
        when fault is not null then fault
        {%- for key in persons.changing_keys %}
        when min({{ key.alias }}) over (partition by input_table, id, dated_at)
            != max({{ key.alias }}) over (partition by input_table, id, dated_at)
            then 'conflicting_values:{{ key.alias }}'
        {%- endfor %}
    end as fault
from {{ ref('stg_records') }}
