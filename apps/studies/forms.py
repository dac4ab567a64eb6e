from datetime import timedelta
from typing import Any

from django import forms
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.exceptions import ValidationError
from django.utils import timezone

from apps.studies.models import Role, Session, Study, Subject


def date_input() -> forms.DateInput:
    return forms.DateInput({"type": "date"}, "%Y-%m-%d")


def one_line(error: ValidationError) -> str:
    """A ValidationError for a place that has no form to show it in."""
    if not hasattr(error, "error_dict"):
        return " ".join(error.messages)
    return " ".join(
        message if field == "__all__" else f"{field.replace('_', ' ')}: {message}"
        for field, messages in error.message_dict.items()
        for message in messages
    )


def _or_unrecorded(choices: list[tuple[str, str]], label: str) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, required=False, choices=[("", "Not recorded"), *choices])


class StudyForm(forms.ModelForm):
    class Meta:
        model = Study
        fields = ["code", "name", "description", "paper"]
        widgets = {"description": forms.Textarea({"rows": 3})}


class MemberForm(forms.Form):
    username = forms.CharField(
        max_length=150,
        validators=[UnicodeUsernameValidator()],
        help_text="If nobody has this user name yet, an account is made.",
    )
    role = forms.ChoiceField(choices=Role.choices)
    first_name = forms.CharField(max_length=150, required=False, help_text="For a new account.")
    last_name = forms.CharField(max_length=150, required=False)


class SubjectForm(forms.ModelForm):
    sex = _or_unrecorded(Subject.Sex.choices, "Sex")

    class Meta:
        model = Subject
        fields = ["code", "sex", "birth_date", "birth_year", "arm", "anticholinergic", "medication_notes"]
        widgets = {"birth_date": date_input(), "medication_notes": forms.Textarea({"rows": 3})}


class SessionForm(forms.ModelForm):
    posture = _or_unrecorded(Session.Posture.choices, "Posture")

    class Meta:
        model = Session
        fields = ["subject", "visit", "date", "time", "posture", "stated_age", "notes"]
        widgets = {
            "date": date_input(),
            "time": forms.TimeInput({"type": "time", "step": 1}, "%H:%M:%S"),
            "notes": forms.Textarea({"rows": 3}),
        }

    def __init__(self, *args: Any, study: Study, subject: Subject | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.subject = subject
        if isinstance(choice := self.fields.get("subject"), forms.ModelChoiceField):
            choice.queryset = study.subjects.all()
            choice.empty_label = None

    def clean(self) -> None:
        day, subject = self.cleaned_data.get("date"), self.cleaned_data.get("subject") or self.subject
        if day and day > timezone.localdate() + timedelta(days=1):
            self.add_error("date", "This lies in the future: check the year.")
        elif day and subject and subject.is_born_after(day):
            self.add_error("date", "This is before the subject was born: check the year.")
