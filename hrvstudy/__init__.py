"""Research software for studies of the autonomic nervous system. Not a medical device."""

__version__ = "0.3.0"
