from pyepi.marts import forecast, step


def model(dbt, session):
    return step.run(
        dbt,
        session,
        forecast.prevalence,
        dbt.ref("stg_study"),
        fits=dbt.ref("int_fits"),
        observed=dbt.ref("int_observed_prevalence"),
        projection=dbt.ref("int_projection"),
    )
