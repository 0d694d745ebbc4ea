models:
  - name: forecast_prevalence
    description: One row for each scenario, age class and date of the forecast.
    config:
      meta:
        holds: model estimates
        rests_on: stratum
        variants: without_disclosure
        disclosure:
          treatments: [forecast.from_its_start]
          shows: [<by>, scenario, age, period, start_period, population, estimate, ci_lower,
            ci_upper, persons, persons_ci_lower, persons_ci_upper]
    columns:
      - name: <by>
      - name: scenario
        data_type: varchar
        description: The scenario's name in the study.
      - name: age
        data_type: double
        description: The left end of the one-year age class, in years.
      - name: period
        data_type: double
        description: The date, as a decimal year.
      - name: start_period
        data_type: double
        description: >-
          The date of the counted prevalence that the forecast starts from, as a decimal year.
      - name: population
        data_type: double
        description: The projected population, in persons. Null where there is no projection.
      - name: estimate
        data_type: double
        description: The proportion of the living who are ill.
      - name: ci_lower
        data_type: double
        description: Lower limit of its interval, as a proportion.
      - name: ci_upper
        data_type: double
        description: Upper limit of its interval, as a proportion.
      - name: persons
        data_type: double
        description: The estimate times the projected population, in persons.
      - name: persons_ci_lower
      - name: persons_ci_upper
