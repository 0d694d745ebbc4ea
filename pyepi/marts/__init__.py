"""The work of the dbt Python models: Ibis tables in, Arrow out."""
