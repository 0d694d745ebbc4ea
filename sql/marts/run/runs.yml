models:
  - name: runs
    description: >-
      One row a run.
    columns:
      - name: run
        data_type: bigint
        description: Number of the run in this warehouse, from 1.
      - name: started_at
        data_type: timestamp
        description: When the run began, in UTC.
      - name: version
        data_type: varchar
        description: Version of pyepi.
      - name: format_version
        data_type: integer
        description: Version of the layout of the databases.
      - name: study
        data_type: varchar
        description: Name of the study.
      - name: study_hash
        data_type: varchar
        description: SHA-256 of the study.
      - name: input_hashes
        data_type: varchar
        description: JSON object with the SHA-256 of each input file.
      - name: seed
        data_type: bigint
        description: Seed of the draws.
      - name: load_seconds
        data_type: double
        description: Time taken to load, in seconds.
      - name: build_seconds
        data_type: double
        description: Time taken to build, in seconds.
