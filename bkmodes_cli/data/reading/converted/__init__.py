"""Other programs' files, which are converted to CSV in scratch space and then read as text."""
