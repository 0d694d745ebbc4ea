models:
  - name: census
    description: >-
      One row for each state, age and date with persons in it, counted at the start of that
      day.
    config:
      meta:
        holds: counts
        rests_on: stratum
        disclosure:
          treatments: [follow_up.census]
          shows: [<by>, state, age, period, persons]
    columns:
      - name: <by>
      - name: state
        data_type: varchar
        description: The state that the persons are in.
      - name: age
        data_type: double
        description: Age in completed years.
      - name: period
        data_type: double
        description: The date, as a decimal year.
      - name: persons
        data_type: double
        description: Number of persons.
