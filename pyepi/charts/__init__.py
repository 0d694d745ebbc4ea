"""What charts are made of: the published marts as frames, figures, marks and tables."""
