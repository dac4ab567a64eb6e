"""Plots, described once and drawn both on pages and in reports. No Django."""
