from pyepi.analyses.rates import marts
from pyepi.marts import step


def model(dbt, session):
    study, fits = dbt.ref("stg_study"), dbt.ref("int_fits")
    return step.run(dbt, session, marts.rate_trends, study, fits=fits)
