models:
  - name: rate_contrasts
    description: >-
      One row for each contrast, measure, transition and point: the rate there against the rate at
      the same point with the reference's values put in.
    config:
      meta:
        holds: model estimates
        rests_on: contrasts.both_models
        variants: without_disclosure
        disclosure:
          treatments: [contrasts.with_both_models, contrasts.at_shared_points]
          shows: [<by>, contrast, measure, from_state, to_state, <scales>, <covariates>, estimate,
            ci_lower, ci_upper, extrapolated]
    columns:
      - name: <by>
      - name: contrast
        data_type: varchar
        description: Its name in the study.
      - name: measure
        data_type: varchar
        description: >-
          `ratio` or `difference`.
      - name: from_state
      - name: to_state
      - name: <scales>
        description: >-
          The point on the time scale, in years: a cell's midpoint, or a value of `at`.
      - name: <covariates>
      - name: estimate
        data_type: double
        description: >-
          The ratio, or the difference per person-year. A ratio to a rate of 0 is null.
      - name: ci_lower
        data_type: double
        description: >-
          Lower limit, in the unit of the estimate (Wald on the log scale for a ratio, the delta
          method for a difference; from the exact Poisson limit where a rate has no events).
      - name: ci_upper
        data_type: double
        description: Upper limit, in the unit of the estimate. Null for a ratio to a rate of 0.
      - name: extrapolated
        data_type: boolean
        description: Whether the point or its reference lies outside the data.
