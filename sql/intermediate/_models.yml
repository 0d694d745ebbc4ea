# What one row is in each model that has no YAML file of its own. Two tags divide the work with Spark:
#   persons    Its rows are persons or their records, or could single one out. They never leave Spark.
#   aggregate  It reads such rows and leaves none. Only these models are copied to DuckDB.
# A model with either tag must be portable SQL. A model without one cannot read a model tagged `persons`.
# One tagged `lookup` goes the other way: DuckDB makes it from a table without persons, and Spark gets a copy.
models:
  # From persons to cells
  - name: int_records
    description: One row is a linked record. Two values of a covariate on one date are both faults.
    config: {tags: [persons]}
  - name: int_record_events
    description: One row is an event that a case definition finds. Matching records of one date count as one.
    config: {tags: [persons]}
  - name: int_observed_spells
    description: One row is an unbroken time in which an id is observed. Spells that overlap or adjoin are merged.
    config: {tags: [persons]}
  - name: int_repeated_ids
    description: One row is a record of a person that shares its id with another.
    config: {tags: [persons]}
  - name: int_persons
    description: One row is a person, with the end of follow-up and the first rule that the record breaks.
    config: {tags: [persons], materialized: view}
  - name: int_follow_up
    description: One row is an unbroken follow-up of a person. Rows that are not `at_risk` serve the audit.
    config: {tags: [persons]}
  - name: int_dated_moves
    description: One row is an event that is not absorbing, with the person's first follow-up. Ties are drawn apart.
    config: {tags: [persons], materialized: view}
  - name: int_moves
    description: >-
      One row is an event that is not absorbing, with the state and the time scales after it. `fate` is
      null if it changes the state or counts again. `place` is in the first follow-up.
    config: {tags: [persons]}
  - name: int_stays
    description: >-
      One row is the time between two changes of a person's state, covariates or clean windows. The
      stays of a person who has any change cover all of time.
    config: {tags: [persons]}
  - name: int_spells
    description: >-
      One row is a person in one state with one set of covariates, from `start_at` to `end_at`.
      `to_state` is null if it is censored. A time scale is the time since its `since_` column. An
      `in_window_` column is true where a clean window keeps that event from counting.
    config: {tags: [persons]}
  - name: int_aligned_spells
    description: One row is a spell with its cohort, and with its ends on the borders that they miss by rounding.
    config: {tags: [persons], materialized: view}
  - name: int_spell_groups
    description: One row is the sum of the spells that meet the same cells, and start and end in the same slots.
    config: {tags: [persons]}
  - name: int_slot_pieces
    description: One row is the time or the events of a group of spells in a piece of a slot, which lies in one cell.
    config: {tags: [persons], materialized: view}
  - name: int_split_spells
    description: One row is the part of a spell that lies in one cell of the study's grid.
    config: {tags: [persons], materialized: view}
  - name: int_person_cells
    description: >-
      One row is a cell, a state and a way out, also outside the grid. The row without a `to_state` has
      the cell's time, as one exact sum. Open classes are divided finer than the study's, for the rate models.
    config: {tags: [aggregate]}
  - name: int_register_cells
    description: One row is a cell of the persons with its fate, with states by name and classes by left end.
    config: {materialized: view}

  # The diseases of an atlas. The models above follow the population, as if nobody fell ill.
  - name: int_disease_definitions
    description: >-
      One row is a code, a beginning or a range that the list gives a disease. A code matches if its first
      `width` characters lie between `first_code` and `last_code`.
    config: {tags: [lookup]}
  - name: int_disease_codes
    description: One row is a code in the records and a disease that it belongs to.
    config: {tags: [aggregate]}
  - name: int_diseases
    description: One row is a disease. One that no record has a code of has no `disease_number`.
  - name: int_atlas_size
    description: The one row has the number of diseases, and of the population's cells.
  - name: int_disease_dates
    description: One row is an id, a disease and a date. `is_onset` marks the one that `take` asks for.
    config: {tags: [persons], materialized: view}
  - name: int_onsets
    description: >-
      One row is a person and a disease. `fate` is null if the onset is an event, and `loss` says why one
      that is not would be missed.
    config: {tags: [persons]}
  - name: int_onset_totals
    description: One row counts the onsets that fared alike.
    config: {tags: [aggregate]}
  - name: int_onset_fates
    description: One row counts the onsets of all diseases with one fate, for the audit.
    config: {materialized: view}
  - name: int_case_spells
    description: >-
      One row is the part of a spell in which the person has a disease. In state 0 it is the whole spell of
      someone who is rejected for that disease.
    config: {tags: [persons], materialized: view}
  - name: int_spells_and_cases
    description: One row is a spell of the population, with `disease_number` 0, or a row of `int_case_spells`.
    config: {tags: [persons], materialized: view}
  - name: int_onset_cells
    description: One row counts the new cases of a disease in one cell and year of age, and sums their ages.
    config: {tags: [aggregate]}
  - name: int_disease_fine_cells
    description: One row is a disease and a row of `int_person_cells` in a study of it alone.
  - name: int_disease_cells
    description: One row is a disease and a row of `int_register_cells` in a study of it alone.
  - name: int_disease_census
    description: One row is a disease and a row of `int_person_census` in a study of it alone.
    config: {materialized: view}

  # From tables of counts to cells
  - name: int_count_classes
    description: One row is a class of one table on one time scale, with both its ends.
  - name: int_stock_weights
    description: One row is a date of a stock and a period, with the years that each person counted then adds to it.
  - name: int_count_rows
    description: >-
      One row is a record of counts, with its class in the grid and the first rule that it breaks by
      itself. A count of persons has a row for each period that it gives person-years to.
  - name: int_count_tiles
    description: One row is a tile that a row of counts covers. A tile is named by its middle.
    config: {materialized: view}
  - name: int_counts
    description: >-
      One row is a row of `int_count_rows` with its cell and its `fate`, which is null if it is
      tabulated. `records` is 1 in one of the rows of each record.
  - name: int_count_extents
    description: One row is a tabulated record of counts, with both its ends on each time scale.
    config: {materialized: view}
  - name: int_count_cells
    description: One row is a cell of the counts, with the events of one transition or the time in one state.
    config: {materialized: view}
  - name: int_population_time
    description: One row is a cell, with the person-years that the counts on 1 January give it.
  - name: int_population_cells
    description: One row is a cell of the register or of the rest of the population, with its source and fate.
    config: {materialized: view}
  - name: int_placed_cells
    description: >-
      One row is a cell and state of any source, with its fate. Time is counted in every row, and events
      in the rows with a `to_state`.

  # What was lost on the way
  - name: int_person_faults
    description: One row is a rejected record of a person, a spell or a linked table, with its id and fault.
    config: {tags: [persons]}
  - name: rejected
    description: One row is a rejected record, with its file, the reason and the column at fault.
    config: {schema: audit}
  - name: int_person_totals
    description: One row sums the persons who fared alike, and whose absorbing events did, with their time.
    config: {tags: [aggregate]}
  - name: int_move_totals
    description: >-
      One row counts the events that are not absorbing and fared alike. `fate` is null if they count.
      `loss` says why they are lost, and is null also for those that set a starting state.
    config: {tags: [aggregate]}
  - name: int_linked_totals
    description: One row counts the records of a linked table with one `fate`, which is null if they were used.
    config: {tags: [aggregate]}
  - name: int_lost_record_totals
    description: One row counts the linked events that reach no person for one reason, or deaths of unlisted causes.
    config: {tags: [aggregate]}
  - name: int_record_fates
    description: One row is an input table and a fate, with its records, events and time before they reach the grid.
  - name: int_rejections
    description: One row is a rule that records of one table break, as a sentence.
  - name: int_event_losses
    description: One row counts the events into one state that are lost for one reason, or kept if `loss` is null.
    config: {materialized: view}

  # Dates, for the checks and for periods that are part filled
  - name: int_date_totals
    description: One row counts the births, entries or events of one column on one of the 366 days of the year.
    config: {tags: [aggregate]}
  - name: int_date_counts
    description: >-
      One row is a row of `int_date_totals` under the user's names. `heap` names the two days that stand
      in for an unknown one.
    config: {materialized: view}
  - name: int_year_totals
    description: >-
      One row counts the spells with the same calendar years of birth, start and end, with the time that
      they miss of their first year and have of their last. Nothing lies past the period grid.
    config: {tags: [aggregate]}
  - name: int_onset_years
    description: One row counts the onsets of all diseases in a year, in spells with the same years of birth and start.
    config: {tags: [aggregate]}
  - name: int_recent_years
    description: One row is the events and time of like persons in one of the last calendar years, whatever the grid.
    config: {materialized: view}
  - name: int_person_days
    description: One row is a stratum and a day on which the number of persons in follow-up changes.
    config: {tags: [aggregate]}
  - name: int_covered_time
    description: One row is a stratum and a period class that the source has data in, with the time that they cover.
    config: {materialized: view}

  # For the analyses
  - name: int_cell_parts
    description: >-
      One row is a row of `events`, or a part of its cell that the source tells apart: a finer class of
      the persons' open class, or a row of a table that is finer than the grid. `_from_*` and `_to_*` are
      the ends of the part, and null where the cell is whole. For counts, `_part_events` is null.
    config: {materialized: view}
  - name: int_person_clusters
    description: One row is a cluster of persons, a cell and a way out, in the states with events that recur.
    config: {tags: [aggregate]}
  - name: int_cluster_cells
    description: One row is a cluster's cell in the grid, under the study's names. Without recurrences there is none.
    config: {materialized: view}
  - name: int_clustering
    description: >-
      One row is a stratum and a transition that a person can repeat, with how much more its events vary
      among the clusters than Poisson counts at the crude rate would.
    config: {materialized: view}
  - name: int_person_census
    description: One row counts the persons of one state and completed years of age at the start of a census date.
    config: {tags: [aggregate]}
  - name: int_observed_prevalence
    description: One row is the cases and population of one stratum, one-year age class and date.
  - name: int_projection
    description: One row is the future population of one stratum, age and date. Without a projection there is none.
  - name: int_person_flows
    description: One row counts the spells of a state that begin or end at one moment of the curves' time scale.
    config: {tags: [aggregate]}
  - name: int_tied_flows
    description: One row is a row of `int_person_flows` with states by name. Moments a rounding error apart become one.
  - name: int_risk_sets
    description: One row is a state at a moment when its risk set changes, or a transition that happens then.
  - name: int_curve_points
    description: One row is the risk set of a state that holds at one of the reported times.
  - name: int_life_table
    description: One row is an age class of a life table with a usable rate, which is taken as constant within it.
  - name: int_reference_rates
    description: >-
      One row is a class of the reference population: the aliases of the strata that it has (`reference.strata`
      in the plan), `age_from`, `age_to`, `period_from`, `period_to`, and the `rate` of all causes per
      person-year. An end is infinite where the class is open, `extend` covers it or the table has no periods.
      Classes need not tile the plane. The rate is null where the row has a `fault`, `no_rate` or
      `several_rows`, which is an error only for an analysis that needs that class. `cause_1`, `cause_2`
      and so on are the rates of `reference.causes`.
  - name: int_reference_classes
    description: One row is a row of `int_reference_rates` under the study's names. Without a reference there is none.
    config: {materialized: view}
  - name: int_expected_parts
    description: >-
      One row is a row of `int_cell_parts` whose events an SMR counts, with the mean reference rate in it,
      or else with its fault. The lowest and highest rate differ where the reference's classes cut it.
  - name: int_person_entries
    description: >-
      One row counts the persons who enter the starting state in one cell at one completed age, and sums
      their exact ages. There is none unless that state is the disease of `yll`.
    config: {tags: [aggregate]}
  - name: int_entries
    description: One row is a row of `int_person_entries` in the grid, under the study's names. Counts have none.
    config: {materialized: view}
  - name: int_life_expectancies
    description: One row is an age in one of the user's own standards of `premature_yll`. Without any there is none.
    config: {materialized: view}

  # Net survival
  - name: int_reference_lattice
    description: >-
      One row is a class of the reference, as its first and last square on the widest even lattice of
      whole months that holds all the borders. A square is `side` steps of half a day wide.
    config: {tags: [lookup]}
  - name: int_patient_spells
    description: >-
      One row is a spell on the scale of net survival, within its window. The birth lies `lag` steps,
      and the start of the scale `origin` steps, after the start of the `cohort`. `enters` and `leaves`
      are on the scale.
    config: {tags: [persons]}
  - name: int_cohort_lines
    description: >-
      One row is a Lexis triangle that a birth cohort of patients passes through. Its two ends, and the
      intercept of the cumulative reference rate in it, are linear in a patient's `lag`. `rate` is per step.
    config: {tags: [persons]}
  - name: int_unrated_patients
    description: One row is a square of the lattice that some patient needs, and that the reference has no rate for.
    config: {tags: [aggregate]}
  - name: int_weighted_flows
    description: >-
      One row is a stratum, an age group and a half day, with the patients and weights that enter, leave
      and die in it, and the changes in the growth of the weights, in their squares and in the
      expected deaths.
    config: {tags: [aggregate]}
  - name: int_net_survival_sums
    description: One row is a row of `int_weighted_flows`, or for counts a row of `events`.
    config: {materialized: view}

  # Kept for the user, in the private database
  - name: spells
    description: One row is a spell, with its states by name and its time scales in years at its start.
    config: {tags: [persons], schema: private}
  - name: split
    description: One row is the part of a spell that lies in one cell of the grid.
    config: {tags: [persons], schema: private}
  - name: stacked
    description: One row is a row of `split` and a way out of its state that no clean window bars.
    config: {tags: [persons], schema: private}
  - name: simulated_persons
    description: One row is a made-up person, whose life is drawn from the fitted rates.
    config: {schema: private}
