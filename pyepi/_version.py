__version__ = "0.2.0"

# The layout of warehouse.duckdb and results.duckdb. Raise it only together with a migration.
FORMAT_VERSION = 1

# The oldest DuckDB that must open the databases that pyepi creates. BI tools bring their own.
STORAGE_VERSION = "v1.0.0"
