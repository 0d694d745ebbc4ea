models:
  - name: warnings
    description: >-
      One row for each warning of the run.
    columns:
      - name: step
        data_type: varchar
        description: The model or stage that warned.
      - name: message
        data_type: varchar
        description: The warning.
