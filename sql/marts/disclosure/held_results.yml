models:
  - name: held_results
    description: >-
      One row for each part of a mart that the last run did not refresh, because fewer than
      `min_count` of the events behind it had changed. Only with `disclosure`, and empty in the
      private database, which is always fresh.
    config:
      meta:
        holds: notes on the run
        disclosure:
          shows: [mart, variant, stratum, subject, status, since_run, since]
    columns:
      - name: mart
        data_type: varchar
        description: The mart.
      - name: variant
        data_type: varchar
        description: The variant, or null for the study itself.
      - name: stratum
        data_type: varchar
        description: The stratum, as `sex = F`. Null for a part that covers all strata.
      - name: subject
        data_type: varchar
        description: The transition, state or contrast. Null for a part that covers all of them.
      - name: status
        data_type: varchar
        description: >-
          `held`, with the values of an earlier run; or `withheld`, with no rows, because the study
          or pyepi has changed and the earlier values answer another question.
      - name: since_run
        data_type: bigint
        description: Number of the run that last refreshed it.
      - name: since
        data_type: timestamp
        description: When that run began, in UTC.
