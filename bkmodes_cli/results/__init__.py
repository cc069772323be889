"""What becomes of a fit: a run's files, predictions and scores, inference, and reports."""
