models:
  - name: prevalence_shares
    description: >-
      One row for each component and date with a counted population: its part of the cases of all
      ages.
    config:
      meta:
        holds: model estimates
        rests_on: stratum
        variants: always
        disclosure:
          treatments: [prevalence.from_start]
          shows: [<by>, component, period, estimate, ci_lower, ci_upper, persons, persons_ci_lower,
            persons_ci_upper, extrapolated]
    columns:
      - name: <by>
      - name: component
        data_type: varchar
        description: >-
          The starting prevalence (`initial`), the change that the starting rates alone would bring
          (`imbalance`), or the effect of change in `incidence` or in `mortality`.
      - name: period
        data_type: double
        description: The date, as a decimal year.
      - name: estimate
        data_type: double
        description: The component's proportion of all predicted cases.
      - name: ci_lower
        data_type: double
        description: Lower limit of its interval, as a proportion.
      - name: ci_upper
        data_type: double
        description: Upper limit of its interval, as a proportion.
      - name: persons
        data_type: double
        description: The cases due to the component, in persons.
      - name: persons_ci_lower
      - name: persons_ci_upper
      - name: extrapolated
