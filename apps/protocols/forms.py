from django import forms

from apps.imports.forms import ElapsedField

_MOST_STEPS = 60


class ProtocolForm(forms.Form):
    name = forms.CharField(max_length=100)
    marks = forms.CharField(
        required=False,
        max_length=1000,
        help_text="Labels to offer for events without a fixed time, such as drugs, separated by commas.",
    )

    def clean_marks(self) -> list[str]:
        return [mark.strip()[:200] for mark in self.cleaned_data["marks"].split(",") if mark.strip()]


class StepForm(forms.Form):
    """A row without a label is no step, which is how one is removed."""

    order = forms.FloatField(required=False, widget=forms.TextInput({"size": 2, "aria-label": "Order"}))
    label = forms.CharField(
        required=False, max_length=200, widget=forms.TextInput({"list": "tests", "aria-label": "Phase"})
    )
    duration = ElapsedField(required=False, widget=forms.TextInput({"size": 7, "aria-label": "Duration"}))
    instruction = forms.CharField(
        required=False, max_length=300, widget=forms.TextInput({"size": 60, "aria-label": "Instruction"})
    )

    def clean(self) -> None:
        if self.cleaned_data.get("label") and not self.errors and not self.cleaned_data["duration"]:
            self.add_error("duration", "Give a duration, such as 90 or 1:30.")


StepFormSet = forms.formset_factory(StepForm, extra=6, max_num=_MOST_STEPS, validate_max=True)
