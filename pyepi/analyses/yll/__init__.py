"""Life expectancy and years of life lost."""
