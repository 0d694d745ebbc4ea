"""Results for others: exports, PostgreSQL, a dbt package and the reference of the marts."""
