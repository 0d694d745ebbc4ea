{{ config(severity='warn') }}

select distinct
    'model_free: in ' || state || ' nobody is at risk for a while, and others enter later. The '
    || 'curves take the rate there as 0, and cannot rise again from 0. Raise `model_free.start`.'
        as message
from {{ ref('int_risk_sets') }}
where
    not is_last
    and (remaining = 0 or staying = 0)
    and moment < {{ years_to_ticks(literal(var('pyepi').model_free.times[-1])) }}
