"""The server, the demo, and the pages that draw on every other app."""
