"""Rate ratios and differences."""
