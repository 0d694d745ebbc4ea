name: drift
meta: {table: changes_since_last_run}
expectations:
  - type: expect_column_values_to_be_between
    kwargs: {column: events_change, min_value: -0.1, max_value: 0.1}
    severity: warning
    description: The events of each period are within 10% of those last published.
    meta:
      name: events_drift
      advice: Check that the new extract is whole, and defined as before.

  - type: expect_column_values_to_be_between
    kwargs: {column: person_years_change, min_value: -0.1, max_value: 0.1}
    severity: warning
    description: The person-years of each period are within 10% of those last published.
    meta:
      name: person_years_drift
      advice: Check that the new extract is whole, and defined as before.
