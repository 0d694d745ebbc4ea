select sum(events) as deaths from {{ ref('pyepi_heart_failure', 'events') }} where to_state = 'Dead'
