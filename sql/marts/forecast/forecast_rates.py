from pyepi.marts import forecast, step


def model(dbt, session):
    return step.run(dbt, session, forecast.rates, dbt.ref("stg_study"), fits=dbt.ref("int_fits"))
