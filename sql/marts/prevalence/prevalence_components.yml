models:
  - name: prevalence_components
    description: >-
      One row for each component, age class and date. The components keep their sign and add up to
      the scenario `observed`.
    config:
      meta:
        holds: model estimates
        rests_on: stratum
        variants: always
        disclosure:
          treatments: [prevalence.by_age]
          shows: [<by>, component, age, period, estimate, ci_lower, ci_upper, persons,
            persons_ci_lower, persons_ci_upper, extrapolated]
    columns:
      - name: <by>
      - name: component
        data_type: varchar
        description: >-
          The starting prevalence (`initial`), the change that the starting rates alone would bring
          (`imbalance`), or the effect of change in `incidence` or in `mortality`.
      - name: age
        data_type: double
        description: The left end of the one-year age class, in years.
      - name: period
        data_type: double
        description: The date, as a decimal year.
      - name: estimate
        data_type: double
        description: The component's part of the prevalence, as a proportion of the living.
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
      - name: persons_ci_upper
      - name: extrapolated
