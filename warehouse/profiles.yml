# `pyepi load` copies this profile to DIR/dbt and points it at that folder's warehouse.
pyepi:
  target: duckdb
  outputs:
    duckdb:
      type: duckdb
      path: warehouse.duckdb
      # DuckDB runs each query on every core; one model at a time bounds the memory.
      threads: 1
      config_options:
        autoinstall_known_extensions: false
        preserve_insertion_order: false
