"""Sessions as ordered phases, and the events that they make."""
