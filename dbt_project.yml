# `pyepi load` writes a copy of this project for one study to DIR/dbt. The copy has the folders of
# the study's features, its sources, and var('pyepi'): the plan that the models read.
name: pyepi
config-version: 2
profile: pyepi

model-paths: [sql/staging, sql/intermediate, sql/marts]
macro-paths: [sql/macros]
test-paths: [checks/dbt]

flags:
  send_anonymous_usage_stats: false

models:
  pyepi:
    +materialized: table
