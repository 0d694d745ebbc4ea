"""What the analyses share: a study's cells and fitted rates, and intervals from draws."""
