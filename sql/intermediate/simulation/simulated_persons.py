from pyepi.analyses.simulation import marts
from pyepi.marts import step


def model(dbt, session):
    study, fits, transitions = dbt.ref("stg_study"), dbt.ref("int_fits"), dbt.ref("transitions")
    return step.run(dbt, session, marts.table, study, fits=fits, transitions=transitions)
