"""The names in a sweep's directory."""

MANIFEST, RUNS, STORES, FAILED = "sweep.json", "runs", "stores", "failed"
