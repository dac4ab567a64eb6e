"""Options that `analyze` and `import` share."""

import argparse
import math
from datetime import datetime
from pathlib import Path
from typing import NoReturn

from hrvstudy.errors import InputError
from hrvstudy.formats.recording import ReadOptions
from hrvstudy.physio.settings import PRESETS, AnalysisSettings, preset


class Parser(argparse.ArgumentParser):
    """Fails in one line, as every other error does."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("needed only when the file cannot say it")
    group.add_argument("--rate", type=_rate, metavar="HZ", help="samples per second")
    group.add_argument("--signal", type=str.lower, choices=("ecg", "ppg", "rr", "eda"), help="kind of signal")
    group.add_argument("--channel", metavar="LABEL", help="the channel to analyse")
    group.add_argument("--start", type=_start, metavar="ISO_DATETIME", help="clock time of the first sample")
    group.add_argument("--events", type=Path, metavar="FILE", help="CSV with onset_s,duration_s,label")
    group = parser.add_argument_group("analysis settings")
    group.add_argument("--preset", metavar="NAME", help=f"one of {', '.join(PRESETS)}")
    group.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change one setting")


def read_options(arguments: argparse.Namespace) -> ReadOptions:
    return ReadOptions(
        rate_hz=arguments.rate, signal=arguments.signal, channel=arguments.channel, start=arguments.start
    )


def analysis_settings(
    arguments: argparse.Namespace, base: AnalysisSettings | None = None
) -> AnalysisSettings:
    changes = {}
    for assignment in arguments.set:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment} has no value: write it as KEY=VALUE.")
        changes[name.strip()] = value
    chosen = preset(arguments.preset) if arguments.preset else base or AnalysisSettings()
    return chosen.changed(changes)


def _rate(text: str) -> float:
    try:
        rate = float(text)
    except ValueError:
        rate = math.nan
    if not 0 < rate < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is no rate; give samples per second, such as 500")
    return rate


def _start(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no date and time; write 2026-03-01T09:30") from None
