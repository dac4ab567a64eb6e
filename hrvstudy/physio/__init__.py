"""The science: arrays in, frozen dataclasses out. No Django and no files."""
