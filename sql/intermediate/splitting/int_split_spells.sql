{{ split_spells(ref('int_aligned_spells'), var('pyepi').scales) }}
