"""Fast, exact K-Modes clustering of big categorical tables."""
