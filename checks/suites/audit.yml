name: audit
meta: {table: audit_balance}
expectations:
  - type: expect_column_values_to_be_between
    kwargs: {column: imbalance, max_value: 0.000001}
    severity: critical
    description: What was read equals what was tabulated, rejected or left out.
    meta:
      name: audit_adds_up
      advice: Run again in an empty output folder. If it stays, it is a fault in pyepi.

  - type: expect_column_values_to_be_between
    kwargs: {column: share_without_follow_up, max_value: 0.5}
    severity: warning
    description: At least half of the records have some follow-up.
    meta:
      name: records_have_follow_up
      advice: Check that `entry`, `exit` and the events name the right columns.
