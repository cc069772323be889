"""For people to read: a run's HTML page, and a sweep's tables and figures."""
