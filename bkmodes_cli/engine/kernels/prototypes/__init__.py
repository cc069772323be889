"""K-prototypes: rows of codes and numbers, against centers of modes and means."""
