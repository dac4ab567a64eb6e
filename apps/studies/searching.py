"""Finding what a person typed, in any case."""

from collections.abc import Iterable

from django.db.models import Q


def containing(word: str, fields: Iterable[str]) -> Q:
    # SQLite folds the case of ASCII letters only.
    spellings = {word, word.lower(), word.upper(), word.title()}
    return Q(*((f"{field}__icontains", each) for field in fields for each in spellings), _connector=Q.OR)
