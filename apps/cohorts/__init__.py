"""Many sessions at once: comparisons and exports."""
