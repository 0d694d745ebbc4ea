hospital:
  target: dev
  outputs:
    dev: {type: duckdb, path: hospital.duckdb, schema: dev, threads: 4}
