"""Accuracy, speed and memory, measured beside other programs in the same run."""
