{{ config(schema='private') }}

{{ person_rows(ref('int_spells')) }}
