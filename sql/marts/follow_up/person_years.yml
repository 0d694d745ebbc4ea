models:
  - name: person_years
    description: >-
      One row for each cell and state with time at risk.
    config:
      meta:
        holds: counts
        rests_on: state
        tabulation_only: true
        disclosure:
          treatments: [follow_up.person_years]
          shows: [<by>, state, <scales>, <covariates>, person_years]
    columns:
      - name: <by>
      - name: state
        data_type: varchar
        description: The state that the time is spent in.
      - name: <scales>
      - name: <covariates>
      - name: person_years
        data_type: double
        description: Time at risk, in years.
