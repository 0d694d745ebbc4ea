models:
  - name: yll_by_cause
    description: One row for each method, cause of death, age and date. The causes add up to `yll`.
    config:
      meta:
        holds: model estimates
        rests_on: all_models
        variants: always
        disclosure:
          treatments: [with_all_models]
          shows: [<by>, method, cause, age, period, estimate, ci_lower, ci_upper, extrapolated]
    columns:
      - name: <by>
      - name: method
        data_type: varchar
        description: >-
          Who the ill are compared with: the well who may fall ill (`susceptible`), the well who
          never do (`immune`), or everyone alive (`total`).
      - name: cause
        data_type: varchar
        description: The absorbing state.
      - name: age
        data_type: double
        description: The exact age conditioned on, in years.
      - name: period
        data_type: double
        description: >-
          The date whose rates are held fixed, as a decimal year. Null in a study without calendar
          time.
      - name: estimate
        data_type: double
        description: >-
          Years of life lost to the disease through this cause. Negative for a cause that takes more
          years from those without it.
      - name: ci_lower
        data_type: double
        description: Lower limit of its interval, in years.
      - name: ci_upper
        data_type: double
        description: Upper limit of its interval, in years.
      - name: extrapolated
