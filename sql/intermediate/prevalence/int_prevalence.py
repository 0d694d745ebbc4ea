from pyepi.marts import prevalence, step


def model(dbt, session):
    return step.run(
        dbt,
        session,
        prevalence.table,
        dbt.ref("stg_study"),
        fits=dbt.ref("int_fits"),
        observed=dbt.ref("int_observed_prevalence"),
    )
