models:
  - name: int_life_lost
    description: One row for each value that the backward passes over age give.
    config:
      meta:
        holds: model estimates
        rests_on: all_models
    columns:
      - name: <by>
      - name: _measure
        data_type: varchar
        description: The mart that the row is for.
      - name: method
        data_type: varchar
        description: >-
          Who the ill are compared with: the well who may fall ill (`susceptible`), the well who
          never do (`immune`), or everyone alive (`total`).
      - name: _state
        data_type: varchar
        description: The state conditioned on, where the mart has one.
      - name: _part
        data_type: varchar
        description: The cause of death or the state lived in, where the mart has one.
      - name: age
        data_type: double
        description: The exact age conditioned on, in years.
      - name: period
        data_type: double
        description: >-
          The date whose rates are held fixed, as a decimal year. Null in a study without calendar
          time.
      - name: estimate
        data_type: double
        description: The value, in years.
      - name: ci_lower
        data_type: double
        description: Lower limit of its interval, in years.
      - name: ci_upper
        data_type: double
        description: Upper limit of its interval, in years.
      - name: percent
        data_type: double
        description: >-
          The difference in percent of the years lost by `susceptible`. Null where none are lost.
      - name: percent_ci_lower
        data_type: double
        description: Lower limit of its interval, in percent.
      - name: percent_ci_upper
        data_type: double
        description: Upper limit of its interval, in percent.
      - name: extrapolated
        data_type: boolean
        description: >-
          Whether the row rests on a rate at ages, dates or durations with no time at risk.
