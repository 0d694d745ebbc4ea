"""Life histories drawn from the fitted rates."""
