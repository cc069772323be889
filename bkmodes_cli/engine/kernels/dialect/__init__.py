"""The few numba extensions that kernels are written in: views, vectors and machine operations."""
