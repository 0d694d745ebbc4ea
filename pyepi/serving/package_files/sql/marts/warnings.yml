models:
  - name: warnings
    description: One row for each warning of a Python model. dbt itself reports those of the tests.
    config:
      persist_docs: {relation: true, columns: true}
    columns:
      - name: step
        description: The model that warned.
      - name: message
        description: The warning.
