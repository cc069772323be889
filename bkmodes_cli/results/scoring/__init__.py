"""Applying a model to data: predict and evaluate."""
