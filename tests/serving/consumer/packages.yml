packages:
  - local: packages/pyepi_heart_failure
