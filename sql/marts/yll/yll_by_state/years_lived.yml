models:
  - name: years_lived
    description: >-
      One row for each starting state, state lived in, age and date. The states add up to the
      `susceptible` life expectancy.
    config:
      meta:
        holds: model estimates
        rests_on: all_models
        variants: always
        disclosure:
          treatments: [with_all_models]
          shows: [<by>, start_state, state, age, period, estimate, ci_lower, ci_upper, extrapolated]
    columns:
      - name: <by>
      - name: start_state
        data_type: varchar
        description: The state at the age conditioned on.
      - name: state
        data_type: varchar
        description: The state that the years are lived in.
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
        description: Years expected in the state before `max_age`.
      - name: ci_lower
        data_type: double
        description: Lower limit of its interval, in years.
      - name: ci_upper
        data_type: double
        description: Upper limit of its interval, in years.
      - name: extrapolated
