from pyepi.marts import rate_diagnostics, step


def model(dbt, session):
    fits = dbt.ref("int_fits")
    events = dbt.ref("events")
    return step.run(
        dbt, session, rate_diagnostics.residuals, dbt.ref("stg_study"), fits=fits, events=events
    )
