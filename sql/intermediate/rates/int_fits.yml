models:
  - name: int_fits
    description: >-
      One row for each stratum and transition with a formula. `pyepi.modelling.fitted.strata` turns
      the rows into rates.
    columns:
      - name: <by>
      - name: from_state
        data_type: varchar
        description: >-
          The state that the transition leaves. The model of total mortality has both living
          states, as `Well or DM`, or `Any living state` where there are more.
      - name: to_state
      - name: joint
        data_type: varchar
        description: >-
          Name of the joint model, or null. The measures of fit are then those of the whole joint
          model.
      - name: total
        data_type: boolean
        description: Whether this is the total mortality that `yll` needs.
      - name: formula
        data_type: varchar
        description: The formula, as the study gives it.
      - name: status
        data_type: varchar
        description: >-
          `ok`; `no_events`, where the rate is 0; or why there are no rates: `no_time`,
          `too_few_events`, `separation`, `no_convergence`, `no_reference` or `too_large`.
      - name: message
        data_type: varchar
        description: What is wrong or worth knowing, or null.
      - name: events
        data_type: double
        description: Number of events of this transition.
      - name: person_years
      - name: ranges
        data_type: varchar
        description: The extent of the data on each numeric variable, as JSON.
      - name: fit
        data_type: varchar
        description: The fit with its knots, or the cells of an observed rate, as JSON.
      - name: _correlations
        data_type: varchar
        description: >-
          For total mortality, how its errors go with those of each state's model, as JSON.
