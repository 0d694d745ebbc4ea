models:
  - name: prevalence_fit
    description: >-
      One row for each age class and date with a counted population: the predicted prevalence beside
      the counted.
    config:
      meta:
        holds: counts
        rests_on: stratum
        variants: without_disclosure
        disclosure:
          treatments: [prevalence.beside_counted]
          shows: [<by>, age, period, cases, population, observed, estimate, ci_lower, ci_upper]
    columns:
      - name: <by>
      - name: age
        data_type: double
        description: The left end of the one-year age class, in years.
      - name: period
        data_type: double
        description: The date, as a decimal year.
      - name: cases
        data_type: double
        description: The counted cases, in persons.
      - name: population
        data_type: double
        description: The counted population, in persons.
      - name: observed
        data_type: double
        description: The counted prevalence, as a proportion.
      - name: estimate
        data_type: double
        description: The prevalence of the scenario `observed`, as a proportion.
      - name: ci_lower
        data_type: double
        description: Lower limit of its interval, as a proportion.
      - name: ci_upper
        data_type: double
        description: Upper limit of its interval, as a proportion.
