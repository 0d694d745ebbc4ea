from pyepi.marts import step, yll


def model(dbt, session):
    return step.run(dbt, session, yll.by_duration, dbt.ref("stg_study"), fits=dbt.ref("int_fits"))
