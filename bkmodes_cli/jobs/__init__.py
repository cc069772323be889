"""Jobs: from a store to a run directory, alone or as a sweep, with checkpoints and MPI."""
