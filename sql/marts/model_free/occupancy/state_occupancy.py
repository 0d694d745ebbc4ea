from pyepi.analyses.model_free import marts
from pyepi.marts import step


def model(dbt, session):
    study, flows = dbt.ref("stg_study"), dbt.ref("int_tied_flows")
    return step.run(dbt, session, marts.table, study, flows=flows)
