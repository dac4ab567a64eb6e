"""Original files, how to read them, and events."""
