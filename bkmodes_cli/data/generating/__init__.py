"""Generated tables. A row depends only on the seed and its number, so they stream in blocks."""
