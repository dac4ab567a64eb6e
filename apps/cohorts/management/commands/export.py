from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from apps.cohorts.export import write_csv
from apps.studies.models import Session, Study
from hrvstudy.errors import InputError

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


class Command(BaseCommand):
    help = "Write a study's table, with one row for each analysed session."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--study", required=True, metavar="CODE")
        parser.add_argument("-o", "--output", required=True, type=Path, metavar="FILE", help=".csv or .tsv")

    def handle(self, *args: Any, study: str, output: Path, **options: Any) -> None:
        found = Study.objects.filter(code__iexact=study).first()
        if found is None:
            codes = ", ".join(Study.objects.values_list("code", flat=True)[:20])
            remedy = f"use one of {codes}" if codes else "import a file first, or check HRVSTUDY_DATA_DIR"
            raise InputError(f"There is no study {study!r}: {remedy}.")
        if output.suffix.lower() not in _DELIMITERS:
            raise InputError(f"Cannot write {output.name}: end the name in {' or '.join(_DELIMITERS)}.")
        with output.open("w", encoding="utf-8", newline="") as file:
            write_csv(found, file, _DELIMITERS[output.suffix.lower()])
        sessions = Session.objects.filter(subject__study=found, is_archived=False)
        if missing := sessions.exclude(results__is_current=True).count():
            self.stderr.write(
                f"hrvstudy: {missing} session(s) are left out, as their analysis failed or is not done."
            )
