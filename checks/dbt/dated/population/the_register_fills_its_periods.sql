{{ config(severity='warn') }}

-- Where the register has not begun or has ended, the population tables make everyone well.
select
    'The register covers only a part of the period from ' || printf('%g', left_end)
    || ', and the population tables all of it, so too few are ill there and the rates are wrong. '
    || 'Let `lexis.period` begin and end where the register does.' as message
from {{ ref('int_covered_time') }}
group by left_end
having max(years / width) < 0.75
