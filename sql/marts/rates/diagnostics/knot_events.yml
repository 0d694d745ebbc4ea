models:
  - name: knot_events
    description: >-
      One row for each stretch between the knots of each natural spline, and beyond the outermost.
      A stretch with few events is poorly estimated.
    config:
      meta:
        disclosure: withheld
    columns:
      - name: <by>
      - name: from_state
      - name: to_state
      - name: variable
        data_type: varchar
        description: The variable of the spline.
      - name: from_knot
        data_type: double
        description: Start of the stretch, in the variable's unit; null before the first knot.
      - name: to_knot
        data_type: double
        description: End of the stretch, excluded, in the variable's unit; null after the last knot.
      - name: events
        data_type: double
        description: Number of events in the cells whose centre lies in the stretch.
