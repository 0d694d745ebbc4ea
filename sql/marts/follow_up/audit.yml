models:
  - name: audit
    description: >-
      One row for each source and each thing that became of its records, events and time.
      Within a source, the row `read` equals the sum of the kinds `tabulated`, `rejected` and
      `left_out`.
    config:
      meta:
        holds: counts
        rests_on: study
        tabulation_only: true
        variants: without_disclosure
        disclosure:
          treatments: [follow_up.audit]
          shows: [source, reason, kind, records, events, person_years]
    columns:
      - name: source
        data_type: varchar
        description: The section of the study that names the table.
      - name: reason
        data_type: varchar
        description: What became of them, such as outside_grid or exit_before_entry.
      - name: kind
        data_type: varchar
        description: One of read, tabulated, rejected, left_out and note. A note is not part of the sum.
      - name: records
        data_type: bigint
        description: Number of rows of the source.
      - name: events
        data_type: double
        description: Number of events.
      - name: person_years
        data_type: double
        description: Time, in years.
