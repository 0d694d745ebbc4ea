models:
  - name: life_expectancy
    description: One row for each state, method, age and date.
    config:
      meta:
        holds: model estimates
        rests_on: all_models
        estimates: not negative
        variants: always
        disclosure:
          treatments: [with_all_models]
          shows: [<by>, state, method, age, period, estimate, ci_lower, ci_upper, extrapolated]
    columns:
      - name: <by>
      - name: state
        data_type: varchar
        description: >-
          The state at the age conditioned on. Under `total`, the well state stands for everyone.
          The ill are the same under every method.
      - name: method
        data_type: varchar
        description: >-
          Who the ill are compared with: the well who may fall ill (`susceptible`), the well who
          never do (`immune`), or everyone alive (`total`).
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
        description: Years of life expected before `max_age`.
      - name: ci_lower
        data_type: double
        description: Lower limit of its interval, in years.
      - name: ci_upper
        data_type: double
        description: Upper limit of its interval, in years.
      - name: extrapolated
