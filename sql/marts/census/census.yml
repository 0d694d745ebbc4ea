models:
  - name: census
    description: >-
      One row for each state, age and date with persons in it, counted at the start of that
      day.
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
