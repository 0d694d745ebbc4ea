from pyepi.marts import cumulative_rates, step


def model(dbt, session):
    fits = dbt.ref("int_fits")
    events = dbt.ref("events")
    return step.run(
        dbt, session, cumulative_rates.table, dbt.ref("stg_study"), fits=fits, events=events
    )
