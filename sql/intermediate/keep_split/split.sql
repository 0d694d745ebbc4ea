{{ person_rows(ref('int_split_spells'), var('pyepi').columns) }}
