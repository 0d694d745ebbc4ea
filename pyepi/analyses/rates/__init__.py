"""Rate models, their rates and trends, and diagnostics."""
