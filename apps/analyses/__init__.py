"""Analysis settings, jobs and results."""
