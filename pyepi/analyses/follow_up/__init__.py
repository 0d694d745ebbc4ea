"""Events and person-years, and what became of the data."""
