models:
  - name: int_prevalence
    description: One row for each value that the projection of prevalence gives.
    config:
      meta:
        holds: model estimates
        rests_on: stratum
    columns:
      - name: <by>
      - name: _measure
        data_type: varchar
        description: The mart that the row is for.
      - name: _part
        data_type: varchar
        description: The scenario or component.
      - name: age
        data_type: double
        description: The left end of the one-year age class, in years.
      - name: period
        data_type: double
        description: The date, as a decimal year.
      - name: estimate
        data_type: double
        description: The value, as a proportion.
      - name: ci_lower
        data_type: double
        description: Lower limit of its interval, as a proportion.
      - name: ci_upper
        data_type: double
        description: Upper limit of its interval, as a proportion.
      - name: persons
        data_type: double
        description: >-
          The estimate times the counted population, in persons. Null where none is counted.
      - name: persons_ci_lower
        data_type: double
        description: Lower limit of its interval, in persons.
      - name: persons_ci_upper
        data_type: double
        description: Upper limit of its interval, in persons.
      - name: extrapolated
        data_type: boolean
        description: >-
          Whether the row rests on a rate at ages, dates or durations with no time at risk.
