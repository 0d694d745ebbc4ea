{%- set plan = var('pyepi') %}
{%- set by %}{% for key in plan.by %}{{ quoted(key.name) }}, {% endfor %}{% endset %}

select 'model_free: the competing risks and the Kaplan-Meier estimate do not add up to 1.' as message
from (
    select {{ by }} from_state as state, time, sum(estimate) as estimate
    from {{ ref('aalen_johansen') }}
    group by all
) as risks
left join {{ ref('kaplan_meier') }} as survival using ({{ by }} state, time)
where not coalesce(abs(risks.estimate + survival.estimate - 1) < 1e-8, false)
having count(*) > 0
