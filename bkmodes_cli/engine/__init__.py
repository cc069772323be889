"""What the models compute with: packed rows, kernels and threads, MPI ranks, and the system."""
