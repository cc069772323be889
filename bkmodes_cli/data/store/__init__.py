"""A store on disk: its files, its columns and its identity."""
