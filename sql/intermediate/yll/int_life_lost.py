from pyepi.marts import step, yll


def model(dbt, session):
    return step.run(dbt, session, yll.life_lost, dbt.ref("stg_study"), fits=dbt.ref("int_fits"))
