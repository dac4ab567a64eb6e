from typing import Any

from django import forms

from apps.imports import cells
from apps.recordings.models import Recording
from apps.studies.forms import SessionForm
from hrvstudy.figures.text import parse_elapsed
from hrvstudy.formats.recording import CHANNEL_KINDS

_MOST_CHANNELS = 64
_CARDIAC = ("ecg", "ppg", "rr")


class UploadForm(SessionForm):
    class Meta(SessionForm.Meta):
        fields = ["visit", "posture", "date", "time"]


class ElapsedField(forms.CharField):
    def clean(self, value: Any) -> float | None:
        typed = super().clean(value)
        try:
            return parse_elapsed(typed) if typed else None
        except ValueError:
            raise forms.ValidationError(
                "Give seconds, such as 90, or minutes and seconds, such as 1:30."
            ) from None


class EventForm(forms.Form):
    label = forms.CharField(max_length=200)
    onset = ElapsedField()
    duration = ElapsedField(required=False)


class SheetForm(forms.Form):
    sheet = forms.FileField(required=False)
    date_order = forms.ChoiceField(
        required=False,
        choices=[
            ("", "Work it out, or ask"),
            (cells.DAY_FIRST, "Day first: 25/03/1980"),
            (cells.MONTH_FIRST, "Month first: 03/25/1980"),
        ],
    )


class ReadingForm(forms.Form):
    """What can be said about how a file is read."""

    rate_hz = forms.FloatField(
        label="Sampling rate, Hz",
        required=False,
        min_value=0.01,
        max_value=100_000,
        help_text="Samples per second, from the device's settings or manual.",
    )
    signal = forms.ChoiceField(
        label="Kind of signal",
        required=False,
        choices=[("", "As recognised"), *((kind, CHANNEL_KINDS[kind]) for kind in (*_CARDIAC, "eda"))],
    )
    channel = forms.CharField(label="Channel to analyse", required=False, max_length=200)
    offset_s = forms.FloatField(
        label="Starts after the main file by, s",
        required=False,
        min_value=-7 * 86400,
        max_value=7 * 86400,
        help_text="Negative if it starts earlier. Left empty, the files' clocks decide.",
    )
    remember = forms.BooleanField(
        label="Read this study's next files of this layout the same way", required=False, initial=True
    )

    def __init__(self, data: Any, recording: Recording, takes_offset: bool) -> None:
        initial = {**recording.options, "offset_s": recording.offset_s}
        super().__init__(data, initial=initial, prefix=f"file{recording.pk}")
        self.recording = recording
        self.channels = recording.channels[:_MOST_CHANNELS]
        if not takes_offset:
            del self.fields["offset_s"]
        if recording.needs in self.fields:
            self.fields[recording.needs].required = True
        if self.channels and not recording.problem and "signal" not in recording.options:
            del self.fields["signal"]
        labels = [
            each["label"] for each in self.channels if each["label"] and each["kind"] in (*_CARDIAC, "eda")
        ]
        if len(labels) > 1:
            choices = [("", "The best one"), *((label, label) for label in dict.fromkeys(labels))]
            self.fields["channel"] = forms.ChoiceField(
                label="Channel to analyse", required=False, choices=choices
            )
        elif recording.needs != "channel" and "channel" not in recording.options:
            del self.fields["channel"]
        self._general = list(self.fields)
        for position, channel in enumerate(self.channels):
            name = channel["label"] or f"channel {position + 1}"
            self.fields[f"kind{position}"] = forms.ChoiceField(
                choices=list(CHANNEL_KINDS.items()),
                initial=channel["kind"],
                widget=forms.Select({"aria-label": f"Kind of {name}"}),
            )
            self.fields[f"unit{position}"] = forms.CharField(
                required=False,
                max_length=20,
                initial=channel["unit"],
                widget=forms.TextInput(
                    {"aria-label": f"Unit of {name}", "size": 7, "placeholder": "unknown"}
                ),
            )

    def general_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self._general]

    def channel_rows(self) -> list[tuple[dict[str, Any], forms.BoundField, forms.BoundField]]:
        return [(channel, self[f"kind{at}"], self[f"unit{at}"]) for at, channel in enumerate(self.channels)]

    def options(self) -> dict[str, Any]:
        options = {name: self.cleaned_data.get(name) for name in ("rate_hz", "signal", "channel")}
        for name in ("kind", "unit"):
            options[f"{name}s"] = self.recording.options.get(f"{name}s", {}) | {
                str(at): self.cleaned_data[f"{name}{at}"]
                for at, channel in enumerate(self.channels)
                if self.cleaned_data[f"{name}{at}"] != channel[name]
            }
        return {name: value for name, value in options.items() if value}


def reading_form(recording: Recording, data: Any = None) -> ReadingForm:
    has_anchor = recording.session.recordings.filter(is_anchor=True).exists()
    return ReadingForm(data, recording, takes_offset=has_anchor and not recording.is_anchor)
