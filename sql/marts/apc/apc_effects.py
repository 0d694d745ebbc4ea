from pyepi.marts import apc, step


def model(dbt, session):
    fits = dbt.ref("int_fits")
    events = dbt.ref("events")
    return step.run(dbt, session, apc.effects, dbt.ref("stg_study"), fits=fits, events=events)
