from pyepi.marts import fits, step


def model(dbt, session):
    events = dbt.ref("events")
    return step.run(dbt, session, fits.table, dbt.ref("stg_study"), events=events)
