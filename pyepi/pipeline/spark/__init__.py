"""Run the person-level models on Spark, and bring only their aggregates to DuckDB."""
