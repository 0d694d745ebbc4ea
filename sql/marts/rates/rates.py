from pyepi.analyses.rates import marts
from pyepi.marts import step
from pyepi.modelling.reported import needs_cells


def model(dbt, session):
    study, fits, parts = dbt.ref("stg_study"), dbt.ref("int_fits"), dbt.ref("int_cell_parts")
    if not needs_cells(step.study_of(study)):
        # An atlas has millions.
        parts = parts.limit(0)
    return step.run(dbt, session, marts.rates, study, fits=fits, parts=parts)
