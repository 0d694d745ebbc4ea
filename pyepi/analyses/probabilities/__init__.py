"""State probabilities, sojourn times and lifetime risks."""
