from pyepi.marts import rates, step


def model(dbt, session):
    fits = dbt.ref("int_fits")
    events = dbt.ref("events")
    return step.run(dbt, session, rates.rate_trends, dbt.ref("stg_study"), fits=fits, events=events)
