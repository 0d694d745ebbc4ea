with observed as (

    select * from {{ ref('prevalence') }} where scenario = 'observed'

)

{{ parts_add_up(
    'observed', ref('prevalence_components'), 'age, period', '1e-12',
    'The components do not add up to the prevalence'
) }}
