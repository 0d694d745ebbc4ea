models:
  - name: int_probabilities
    description: >-
      The rows of every mart of `probabilities`, which come from one computation.
    config:
      meta:
        holds: model estimates
        rests_on: all_models
    columns:
      - name: <by>
      - name: <start>
      - name: time
        data_type: double
        description: Years since the start.
      - name: state
        data_type: varchar
        description: The state.
      - name: layer
        data_type: integer
        description: The state's position in its measure.
      - name: measure
        data_type: varchar
        description: The mart that the row, or the values that it compares, belong to.
      - name: compared
        data_type: varchar
        description: The `by` column or key of `start` in which the two groups differ.
      - name: reference
        data_type: varchar
        description: Its value in the reference group.
      - name: contrast
        data_type: varchar
        description: Either `difference` (this group less the reference) or `ratio` (this group over the reference).
      - name: estimate
        data_type: double
        description: The value, in the measure's unit.
      - name: ci_lower
        data_type: double
        description: Lower limit, in the measure's unit (a percentile over draws of the coefficients).
      - name: ci_upper
        data_type: double
        description: Upper limit, in the measure's unit.
      - name: method
        data_type: varchar
        description: How it was computed, `integration` or `simulation`.
      - name: monte_carlo_error
        data_type: double
        description: Standard error of the estimate that is due to simulation, in the measure's unit. 0 when integrated.
