models:
  - name: yll_by_cohort
    description: >-
      One row for each method, age and birth cohort, which meets the rates of each date as it ages.
    config:
      meta:
        holds: model estimates
        rests_on: all_models
        variants: always
        disclosure:
          treatments: [with_all_models]
          shows: [<by>, method, age, cohort, estimate, ci_lower, ci_upper, extrapolated]
    columns:
      - name: <by>
      - name: method
        data_type: varchar
        description: >-
          Who the ill are compared with: the well who may fall ill (`susceptible`), the well who
          never do (`immune`), or everyone alive (`total`).
      - name: age
        data_type: double
        description: The exact age conditioned on, in years.
      - name: cohort
        data_type: double
        description: The date of birth, as a decimal year.
      - name: estimate
        data_type: double
        description: Years of life lost before `max_age`.
      - name: ci_lower
        data_type: double
        description: Lower limit of its interval, in years.
      - name: ci_upper
        data_type: double
        description: Upper limit of its interval, in years.
      - name: extrapolated
