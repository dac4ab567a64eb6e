import sys
from pathlib import Path

# `python -m` puts the working folder first on the path, where a stranger's `apps` would shadow ours.
if sys.path and Path(sys.path[0]).resolve() == Path.cwd() != Path(__file__).resolve().parents[1]:
    del sys.path[0]

from hrvstudy.cli import main

raise SystemExit(main())
