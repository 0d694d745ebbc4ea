models:
  - name: int_fits
    description: >-
      One row for each stratum and transition with a formula. `pyepi.modelling.fitted.strata` turns
      the rows into rates.
    columns:
      - name: <by>
      - {name: from_state, as_in: models}
      - name: to_state
      - {name: joint, as_in: models}
      - name: total
        data_type: boolean
        description: Whether this is the total mortality that `yll` needs.
      - {name: formula, as_in: models}
      - {name: status, as_in: models}
      - {name: message, as_in: models}
      - {name: events, as_in: models}
      - name: person_years
      - name: ranges
        data_type: varchar
        description: The extent of the data on each numeric variable, as JSON.
      - name: fit
        data_type: varchar
        description: The fit with its knots, or the cells of an observed rate, as JSON.
      - name: _drift
        data_type: varchar
        description: The weights of the coefficients that give the model's drift, as JSON.
      - name: _correlations
        data_type: varchar
        description: >-
          For total mortality, how its errors go with those of each state's model, as JSON.
      - name: _reference
        data_type: varchar
        description: >-
          In one row of each stratum, the reference rates that `yll` needs, as JSON.
