"""PDF reports, and their review and signing."""
