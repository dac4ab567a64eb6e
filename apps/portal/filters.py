"""Searching, filtering and sorting the lists."""

import secrets
from typing import Any

import django_filters as filters
from django import forms
from django.core.paginator import Page, Paginator
from django.db.models import F, OrderBy, QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect

from apps.analyses.models import Result
from apps.analyses.selectors import Status
from apps.studies.models import Session, Study, Subject
from apps.studies.searching import containing

PAGE_SIZE = 50
_LONGEST_SEARCH = 200
_SEARCHES_KEPT = 20


def page_of(rows: QuerySet[Any], number: str | None) -> Page:
    """Finds the page's ids first, so that the annotations are worked out for its rows alone."""
    page = Paginator(rows.values_list("pk", flat=True), PAGE_SIZE).get_page(number)
    ids = list(page)
    found = rows.in_bulk(ids)
    page.object_list = [found[pk] for pk in ids if pk in found]
    return page


def to_filtered_list(request: HttpRequest, study: Study) -> HttpResponse:
    """Answers the posted filter form. Someone may search for a name, and a URL ends up in histories and
    logs: so it holds the words only if they are a subject's code, and otherwise a key into the session."""
    query = QueryDict(mutable=True)
    names = {*SubjectFilter.base_filters, *SessionFilter.base_filters} - {"q"}
    query.update({name: value for name in sorted(names) if (value := request.POST.get(name))})
    words = " ".join(request.POST.get("q", "").replace("\0", "").split())[:_LONGEST_SEARCH]
    if study.subjects.filter(code=words).exists():
        query["q"] = words
    elif words:
        query["search"] = key = secrets.token_hex(4)
        request.session["searches"] = [*request.session.get("searches", []), [key, words]][-_SEARCHES_KEPT:]
    return redirect(f"{request.path}?{query.urlencode()}".removesuffix("?"))


class _StudyFilter(filters.FilterSet):
    searched: tuple[str, ...] = ()

    q = filters.CharFilter(label="Search", method="search", widget=forms.TextInput({"type": "search"}))

    def __init__(self, request: HttpRequest, queryset: QuerySet[Any], study: Study) -> None:
        data = request.GET.copy()
        if words := dict(request.session.get("searches", [])).get(data.get("search")):
            data["q"] = words
        super().__init__(data, queryset)
        self.study = study
        arms = study.subjects.exclude(arm="").order_by("arm").values_list("arm", flat=True).distinct()
        self.filters["arm"].extra["choices"] = [(arm, arm) for arm in arms]
        self.page_number = request.GET.get("page")

    def search(self, queryset: QuerySet[Any], name: str, words: str) -> QuerySet[Any]:
        for word in words.split()[:10]:
            queryset = queryset.filter(containing(word, self.searched))
        return queryset

    def page(self) -> Page:
        # Ties need a fixed order, or a row could show on two pages and another on none.
        order = map(_empty_last, self.qs.query.order_by or self.qs.model._meta.ordering)
        return page_of(self.qs.order_by(*order, "pk"), self.page_number)

    def is_narrowed(self) -> bool:
        return any(self.data.get(name) for name in self.filters if name != "sort")


def _empty_last(field: str) -> OrderBy:
    """SQLite and PostgreSQL put empty values at opposite ends."""
    return OrderBy(F(field.removeprefix("-")), descending=field.startswith("-"), nulls_last=True)


class SubjectFilter(_StudyFilter):
    searched = ("code", "arm")

    sex = filters.ChoiceFilter(label="Sex", choices=Subject.Sex.choices, empty_label="Any")
    arm = filters.ChoiceFilter(label="Arm", empty_label="Any")
    standing = filters.ChoiceFilter(
        label="Show",
        method="of_standing",
        choices=[("active", "Taking part"), ("withdrawn", "Withdrawn"), ("archived", "Archived")],
        empty_label="All but archived",
    )
    sort = filters.OrderingFilter(
        fields={"code": "code", "sex": "sex", "arm": "arm", "n_sessions": "sessions", "age": "age"},
        widget=forms.HiddenInput,
    )

    def of_standing(self, queryset: QuerySet[Any], name: str, chosen: str) -> QuerySet[Any]:
        """The view has already chosen between archived subjects and the others."""
        return queryset if chosen == "archived" else queryset.filter(is_withdrawn=chosen == "withdrawn")


class SessionFilter(_StudyFilter):
    searched = ("subject__code", "visit", "subject__arm")

    status = filters.ChoiceFilter(label="Status", choices=Status.choices, empty_label="Any")
    verdict = filters.ChoiceFilter(label="Quality", choices=Result.Verdict.choices, empty_label="Any")
    age_group = filters.ChoiceFilter(label="Age group", method="of_age", empty_label="Any")
    arm = filters.ChoiceFilter(label="Arm", field_name="subject__arm", empty_label="Any")
    posture = filters.ChoiceFilter(label="Posture", choices=Session.Posture.choices, empty_label="Any")
    sort = filters.OrderingFilter(
        fields={
            "subject__code": "subject",
            "visit": "visit",
            "date": "date",
            "age_years": "age",
            "signal": "signal",
            "duration_s": "length",
            "verdict": "quality",
            "status": "status",
        },
        widget=forms.HiddenInput,
    )

    def __init__(self, request: HttpRequest, queryset: QuerySet[Any], study: Study) -> None:
        super().__init__(request, queryset, study)
        self.filters["age_group"].extra["choices"] = [(each.name, str(each)) for each in study.age_groups]

    def of_age(self, queryset: QuerySet[Any], name: str, chosen: str) -> QuerySet[Any]:
        group = next(each for each in self.study.age_groups if each.name == chosen)
        return queryset.filter(age_years__gte=group.youngest, age_years__lt=min(group.below, 1000))
