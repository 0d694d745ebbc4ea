select {{ aliases(var('pyepi').by, then='age') }}, age_end, period, cases, population
from {{ input('prevalence') }}
