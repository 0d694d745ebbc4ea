from pyepi.analyses.rates import marts
from pyepi.marts import step
from pyepi.modelling.reported import needs_cells


def model(dbt, session):
    study, fits, parts = dbt.ref("stg_study"), dbt.ref("int_fits"), dbt.ref("int_cell_parts")
    only_if = {"parts": needs_cells}
    return step.run(dbt, session, marts.rates, study, fits=fits, parts=parts, only_if=only_if)
