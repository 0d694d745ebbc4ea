models:
  - name: nelson_aalen
    description: >-
      One row for each transition and time: the Nelson-Aalen cumulative rate since
      `model_free.start`.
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
        description: Cumulative rate, in events per person.
      - name: ci_lower
        data_type: double
        description: >-
          Lower limit, in events per person (Wald, on the log scale; empty before the first
          event).
      - name: ci_upper
        data_type: double
        description: Upper limit, in events per person.
