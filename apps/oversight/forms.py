from datetime import datetime, time
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.db.models.functions import Greatest, Left, Length
from django.utils import timezone

from apps.audit.context import LONGEST_REASON
from apps.audit.models import Entry
from apps.oversight.models import Consent
from apps.oversight.wording import verb
from apps.studies.models import Subject
from apps.studies.searching import containing

_DATE = forms.DateInput({"type": "date"}, "%Y-%m-%d")
_SALT_LENGTH = len('"salt": ""}') + 32


class ConsentForm(forms.ModelForm):
    class Meta:
        model = Consent
        fields = ["decision", "date", "form_version", "note"]
        widgets = {"date": _DATE}


class LockForm(forms.Form):
    reason = forms.CharField(max_length=LONGEST_REASON, required=False)


class EraseForm(forms.Form):
    code = forms.CharField(
        label="The subject's code, to confirm", widget=forms.TextInput({"autocomplete": "off"})
    )
    reason = forms.CharField(
        max_length=LONGEST_REASON, help_text="It stays in the audit trail, so do not name the person."
    )

    def __init__(self, data: Any, subject: Subject) -> None:
        super().__init__(data)
        self.subject = subject

    def clean_code(self) -> str:
        if self.cleaned_data["code"].casefold() != self.subject.code.casefold():
            raise forms.ValidationError("That is not this subject's code.")
        return self.cleaned_data["code"]


class TrailSearch(forms.Form):
    q = forms.CharField(
        label="Search", required=False, max_length=200, widget=forms.TextInput({"type": "search"})
    )
    action = forms.ChoiceField(required=False)
    who = forms.ChoiceField(required=False, choices=[("", "Anyone"), ("people", "Anyone but the worker")])
    since = forms.DateField(label="From", required=False, widget=_DATE)
    until = forms.DateField(label="To", required=False, widget=_DATE)

    def __init__(self, data: Any, entries: QuerySet[Entry]) -> None:
        super().__init__(data)
        self.entries = entries
        actions = entries.order_by("action").values_list("action", flat=True).distinct()
        changes = [("changes", "Any change of data")]
        self.fields["action"].choices = [("", "Any"), *changes, *((each, verb(each)) for each in actions)]  # type: ignore[attr-defined]

    def found(self) -> QuerySet[Entry]:
        if not self.is_valid():
            return self.entries.none()
        entries, asked = self.entries, self.cleaned_data
        if asked["action"]:
            actions = ["create", "change", "delete"] if asked["action"] == "changes" else [asked["action"]]
            entries = entries.filter(action__in=actions)
        if asked["who"]:
            entries = entries.exclude(actor_id=None, actor_name="worker")
        if asked["since"]:
            entries = entries.filter(at__gte=timezone.make_aware(datetime.combine(asked["since"], time.min)))
        if asked["until"]:
            entries = entries.filter(at__lte=timezone.make_aware(datetime.combine(asked["until"], time.max)))
        entries = entries.alias(words=Left("content", Greatest(Length("content") - _SALT_LENGTH, 0)))
        for word in asked["q"].split()[:10]:
            entries = entries.filter(_mentions(word))
        return entries


def _mentions(word: str) -> Q:
    subjects = Subject.objects.filter(code__iexact=word).values("pk")
    return containing(word, ("words", "actor_name", "kind")) | Q(subject_id__in=subjects)
