"""Age, period and cohort effects."""
