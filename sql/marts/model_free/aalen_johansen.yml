models:
  - name: aalen_johansen
    description: >-
      One row for each transition and time: the Aalen-Johansen risk of having left `from_state`
      for `to_state` since `model_free.start`, with the other ways out competing.
    config:
      meta:
        holds: curves
        rests_on: stratum
        variants: without_disclosure
        disclosure:
          treatments: [model_free.curve]
          shows: [<by>, from_state, to_state, time, at_risk, events, estimate, ci_lower, ci_upper]
    columns:
      - name: <by>
      - name: from_state
      - name: to_state
      - name: time
        data_type: double
        description: Value of `model_free.scale`, in years.
      - name: at_risk
        data_type: double
        description: Number of persons followed in the state just after `time`.
      - name: events
        data_type: double
        description: Number of transitions up to `time`.
      - name: estimate
        data_type: double
        description: Cumulative risk, as a proportion.
      - name: ci_lower
        data_type: double
        description: Lower limit, as a proportion (Wald, on the log-log scale; empty at 0 and 1).
      - name: ci_upper
        data_type: double
        description: Upper limit, as a proportion.
