"""Text and Arrow arrays to codes."""
