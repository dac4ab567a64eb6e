"""Cardiovascular reflex tests: what they are, how they are scored, and their limits."""

from hrvstudy.physio.reflexes._declared import (
    PAUSE_MS,
    SCORES,
    TESTS,
    ReflexTest,
    ei_lower_limit,
    grade,
    limits,
    reflex_test,
)
from hrvstudy.physio.reflexes._heart import Mark, score_heart
from hrvstudy.physio.reflexes._pressure import Entry, haemodynamics, score_pressure

__all__ = [
    "PAUSE_MS",
    "SCORES",
    "TESTS",
    "Entry",
    "Mark",
    "ReflexTest",
    "ei_lower_limit",
    "grade",
    "haemodynamics",
    "limits",
    "score_heart",
    "score_pressure",
    "reflex_test",
]
