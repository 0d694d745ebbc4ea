from pyepi.analyses.forecast import marts
from pyepi.marts import step


def model(dbt, session):
    return step.run(dbt, session, marts.rates, dbt.ref("stg_study"), fits=dbt.ref("int_fits"))
