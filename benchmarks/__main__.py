"""Runs every benchmark in turn, and fails if any misses its target: `python -m benchmarks`."""

import subprocess
import sys

BENCHMARKS = (
    "hrv_validation",
    "ecg_accuracy",
    "ppg_accuracy",
    "damage_accuracy",
    "artefact_accuracy",
    "rhythm_accuracy",
    "ecg_speed",
    "hrv_speed",
    "rhythm_speed",
    "formats_memory",
    "app_speed",
    "capture_agreement",
    "capture_endurance",
    "capture_lag",
    "cohort_healthy",
    "cohort_speed",
    "export_readback",
    "export_speed",
    "site_queue",
    "site_users",
)

missed = []
for name in BENCHMARKS:
    print(f"\n# {name}\n", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
        missed.append(name)
sys.exit(f"Missed or failed: {', '.join(missed)}" if missed else 0)
