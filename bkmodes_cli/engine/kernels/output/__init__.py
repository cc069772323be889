"""Writing labels, and scoring them."""
