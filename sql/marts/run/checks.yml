models:
  - name: checks
    description: >-
      One row for each Great Expectations check of the run. Empty after a plain `dbt build`.
    config:
      meta:
        holds: notes on the run
        disclosure:
          treatments: [messages]
          shows: [suite, name, table_name, severity, status, message]
          blanks: [checked_rows, unexpected_rows]
    columns:
      - name: suite
        data_type: varchar
        description: The suite that the check is in.
      - name: name
        data_type: varchar
        description: The check, as `checks.severity` names it.
      - name: table_name
        data_type: varchar
        description: The mart, or summary of marts, that was checked.
      - name: severity
        data_type: varchar
        description: What happens when it does not hold, which is warn, fail or off.
      - name: status
        data_type: varchar
        description: One of passed, warned, failed and skipped (off, or with no row to check).
      - name: checked_rows
        data_type: bigint
        description: Number of rows checked.
      - name: unexpected_rows
        data_type: bigint
        description: Number of rows that break it. Null for a check of a whole column or table.
      - name: message
        data_type: varchar
        description: What does not hold, and what to do. Null if passed or skipped.
