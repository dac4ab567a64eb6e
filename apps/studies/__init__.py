"""Studies, their members, subjects and sessions."""
