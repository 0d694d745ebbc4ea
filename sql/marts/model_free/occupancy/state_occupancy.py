from pyepi.marts import state_occupancy, step


def model(dbt, session):
    study, flows = dbt.ref("stg_study"), dbt.ref("int_tied_flows")
    return step.run(dbt, session, state_occupancy.table, study, flows=flows)
