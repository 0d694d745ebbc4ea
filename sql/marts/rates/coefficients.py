from pyepi.marts import rates, step


def model(dbt, session):
    fits = dbt.ref("int_fits")
    return step.run(dbt, session, rates.coefficients, dbt.ref("stg_study"), fits=fits)
