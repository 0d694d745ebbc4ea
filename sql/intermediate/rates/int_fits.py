from pyepi.analyses.rates import all_models
from pyepi.marts import step


def model(dbt, session):
    return step.run(
        dbt,
        session,
        all_models.table,
        dbt.ref("stg_study"),
        parts=dbt.ref("int_cell_parts"),
        clusters=dbt.ref("int_cluster_cells"),
    )
