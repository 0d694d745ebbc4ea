{{ person_rows(ref('int_spells')) }}
