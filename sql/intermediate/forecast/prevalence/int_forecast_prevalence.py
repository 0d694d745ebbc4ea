from pyepi.analyses.forecast import marts
from pyepi.marts import step


def model(dbt, session):
    return step.run(
        dbt,
        session,
        marts.prevalence,
        dbt.ref("stg_study"),
        fits=dbt.ref("int_fits"),
        observed=dbt.ref("int_observed_prevalence"),
        projection=dbt.ref("int_projection"),
    )
