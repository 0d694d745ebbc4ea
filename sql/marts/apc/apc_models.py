from pyepi.analyses.apc import marts
from pyepi.marts import step


def model(dbt, session):
    fits, parts = dbt.ref("int_fits"), dbt.ref("int_cell_parts")
    return step.run(dbt, session, marts.models, dbt.ref("stg_study"), fits=fits, parts=parts)
