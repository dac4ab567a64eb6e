"""Heartbeats from the ECG."""

from hrvstudy.physio.ecg._detector import detect_beats

__all__ = ["detect_beats"]
