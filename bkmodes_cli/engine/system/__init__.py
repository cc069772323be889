"""What the operating system provides: limits, locks, scratch space and atomic outputs."""
