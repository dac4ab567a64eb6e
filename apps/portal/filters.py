"""Searching, filtering and sorting the lists."""

from typing import Any

import django_filters as filters
from django import forms
from django.core.paginator import Page, Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from apps.analyses.models import Result
from apps.analyses.selectors import Status
from apps.studies.ages import AGE_GROUPS
from apps.studies.models import Session, Study, Subject

PAGE_SIZE = 50


class _StudyFilter(filters.FilterSet):
    searched: tuple[str, ...] = ()

    q = filters.CharFilter(label="Search", method="search", widget=forms.TextInput({"type": "search"}))

    def __init__(self, request: HttpRequest, queryset: QuerySet[Any], study: Study) -> None:
        super().__init__(request.GET, queryset)
        arms = study.subjects.exclude(arm="").order_by("arm").values_list("arm", flat=True).distinct()
        self.filters["arm"].extra["choices"] = [(arm, arm) for arm in arms]
        self.page_number = request.GET.get("page")

    def search(self, queryset: QuerySet[Any], name: str, words: str) -> QuerySet[Any]:
        for word in words.split()[:10]:
            # SQLite folds the case of ASCII letters only.
            spellings = {word, word.lower(), word.upper(), word.title()}
            terms = [(f"{field}__icontains", each) for field in self.searched for each in spellings]
            queryset = queryset.filter(Q(*terms, _connector=Q.OR))
        return queryset

    def page(self) -> Page:
        # Ties need a fixed order, or a row could show on two pages and another on none.
        ordered = self.qs.order_by(*(self.qs.query.order_by or self.qs.model._meta.ordering), "pk")
        return Paginator(ordered, PAGE_SIZE).get_page(self.page_number)

    def is_narrowed(self) -> bool:
        return any(self.data.get(name) for name in self.filters if name != "sort")


class SubjectFilter(_StudyFilter):
    searched = ("code", "arm")

    sex = filters.ChoiceFilter(label="Sex", choices=Subject.Sex.choices, empty_label="Any")
    arm = filters.ChoiceFilter(label="Arm", empty_label="Any")
    sort = filters.OrderingFilter(
        fields={"code": "code", "sex": "sex", "arm": "arm", "n_sessions": "sessions", "age": "age"},
        widget=forms.HiddenInput,
    )


class SessionFilter(_StudyFilter):
    searched = ("subject__code", "visit", "subject__arm")

    status = filters.ChoiceFilter(label="Status", choices=Status.choices, empty_label="Any")
    verdict = filters.ChoiceFilter(label="Quality", choices=Result.Verdict.choices, empty_label="Any")
    age_group = filters.ChoiceFilter(
        label="Age group",
        method="of_age",
        choices=[(each.name, str(each)) for each in AGE_GROUPS],
        empty_label="Any",
    )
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

    def of_age(self, queryset: QuerySet[Any], name: str, chosen: str) -> QuerySet[Any]:
        group = next(each for each in AGE_GROUPS if each.name == chosen)
        return queryset.filter(age_years__gte=group.youngest, age_years__lt=min(group.below, 1000))
