"""Hands plain values to a script under the peers' interpreter and takes its answer back."""

import pickle
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.harness import PEER_PYTHON


def call_peer(script: str, values: object) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in"), Path(folder, "out")
        source.write_bytes(pickle.dumps(values))
        subprocess.run([PEER_PYTHON, Path(__file__).with_name(script), source, target], check=True)
        return pickle.loads(target.read_bytes())
