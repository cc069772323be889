"""What can be said of a finished run from resamples of its data: `check` and `describe`."""
