"""From files to codes: what a cell means, the readers, each column's role, and the store."""
