with

risks as (

    select {{ by_and('from_state as state, time') }}, sum(estimate) as estimate
    from {{ ref('aalen_johansen') }}
    group by all

)

select 'model_free: the competing risks and the Kaplan-Meier estimate do not add up to 1.' as message
from risks
left join {{ ref('kaplan_meier') }} as survival using ({{ by_and('state, time') }})
where not coalesce(abs(risks.estimate + survival.estimate - 1) < 1e-8, false)
having count(*) > 0
