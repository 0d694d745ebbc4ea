-- Every model has an intercept, so at its maximum likelihood it expects as many events as it saw.
select 'The rate models do not expect as many events as they were fitted to.' as message
from {{ ref('residuals') }}
having
    count(fitted_events) < count(*)
    or abs(sum(fitted_events) - sum(events)) > 1e-6 * sum(events)
