from pyepi.marts import simulation, step


def model(dbt, session):
    dbt.config(schema="private")
    study, fits, transitions = dbt.ref("stg_study"), dbt.ref("int_fits"), dbt.ref("transitions")
    return step.run(dbt, session, simulation.table, study, fits=fits, transitions=transitions)
