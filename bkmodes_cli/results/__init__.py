"""Run directories, and what is computed from them: metrics, predictions and reports."""
