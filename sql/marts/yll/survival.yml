models:
  - name: survival
    description: >-
      One row for each point of a survival curve. There is a curve for each state and method, at the
      ages and dates of `yll.survival`.
    config:
      meta:
        holds: model estimates
        rests_on: all_models
        estimates: proportions
        variants: always
        disclosure:
          treatments: [with_all_models]
          shows: [<by>, state, method, start_age, age, period, estimate, ci_lower, ci_upper,
            extrapolated]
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
      - name: start_age
        data_type: double
        description: The exact age conditioned on, in years.
      - name: age
        data_type: double
        description: The exact age reached, in years.
      - name: period
        data_type: double
        description: >-
          The date whose rates are held fixed, as a decimal year. Null in a study without calendar
          time.
      - name: estimate
        data_type: double
        description: The probability of being alive at `age`, in any state.
      - name: ci_lower
        data_type: double
        description: Lower limit of its interval, as a proportion.
      - name: ci_upper
        data_type: double
        description: Upper limit of its interval, as a proportion.
      - name: extrapolated
