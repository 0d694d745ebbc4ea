models:
  - name: warnings
    description: >-
      One row for each warning of the run.
    config:
      meta:
        holds: notes on the run
        disclosure:
          treatments: [warnings]
          shows: [step, message]
    columns:
      - name: step
        data_type: varchar
        description: The model or stage that warned.
      - name: message
        data_type: varchar
        description: The warning.
