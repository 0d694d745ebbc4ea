models:
  - name: int_probabilities
    description: >-
      One row for each row of the marts of `probabilities`, which come from one computation.
    config:
      meta:
        holds: model estimates
        rests_on: all_models
    columns:
      - name: <by>
      - name: <start>
      - {name: time, data_type: double}
      - {name: state, data_type: varchar}
      - {name: layer, data_type: integer}
      - {name: measure, data_type: varchar}
      - {name: compared, data_type: varchar}
      - {name: reference, data_type: varchar}
      - {name: contrast, data_type: varchar}
      - {name: estimate, data_type: double}
      - {name: ci_lower, data_type: double}
      - {name: ci_upper, data_type: double}
      - {name: method, data_type: varchar}
      - {name: monte_carlo_error, data_type: double}
