#!/usr/bin/env python
"""The same as the `hrvstudy` command."""

from hrvstudy.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
