"""What the operating system provides: limits, locks, scratch space and outputs that appear whole."""
