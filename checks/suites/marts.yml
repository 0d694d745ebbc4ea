name: marts
expectations:
  - type: expect_column_values_to_be_between
    kwargs: {column: not_finite, max_value: 0}
    severity: warning
    description: Every estimate is a finite number, or null.
    meta:
      name: estimates_are_finite
      table: estimates
      advice: Use a simpler rate model, or stay nearer to the ages and dates of the data.

  - type: expect_column_values_to_be_between
    kwargs: {column: lowest, min_value: -0.000001}
    severity: critical
    description: No rate, life time or proportion is negative.
    meta:
      name: estimates_are_not_negative
      table: estimates
      where: {kind: [not negative, proportions]}
      advice: Run again in an empty output folder. If it stays, it is a fault in pyepi.

  - type: expect_column_values_to_be_between
    kwargs: {column: highest, max_value: 1.000001}
    severity: critical
    description: No proportion is above 1.
    meta:
      name: proportions_are_at_most_one
      table: estimates
      where: {kind: proportions}
      advice: Run again in an empty output folder. If it stays, it is a fault in pyepi.

  - type: expect_column_values_to_be_between
    kwargs: {column: highest, max_value: 1000}
    severity: warning
    description: No fitted rate is above 1,000 per person-year.
    meta:
      name: plausible_fitted_rates
      table: estimates
      where: {mart: rates}
      advice: A model runs wild where it has few data. Use fewer knots, or narrow the grid.
