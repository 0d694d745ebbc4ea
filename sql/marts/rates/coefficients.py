from pyepi.analyses.rates import marts
from pyepi.marts import step


def model(dbt, session):
    fits = dbt.ref("int_fits")
    return step.run(dbt, session, marts.coefficients, dbt.ref("stg_study"), fits=fits)
