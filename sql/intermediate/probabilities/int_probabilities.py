from pyepi.marts import probabilities, step


def model(dbt, session):
    study, fits, transitions = dbt.ref("stg_study"), dbt.ref("int_fits"), dbt.ref("transitions")
    return step.run(dbt, session, probabilities.table, study, fits=fits, transitions=transitions)
