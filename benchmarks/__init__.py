"""pyepi beside the R tools, on the same work. `make benchmark` runs everything."""
