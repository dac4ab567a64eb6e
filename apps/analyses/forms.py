from typing import Any

from django import forms

from hrvstudy.errors import InputError
from hrvstudy.physio.settings import SETTING_INFO, SETTING_TYPES, AnalysisSettings, SettingInfo


class SettingsForm(forms.Form):
    """Has a field for each analysis setting, made from its declaration."""

    name = forms.CharField(
        label="Name of these settings", max_length=100, help_text="Shown with every result that uses them."
    )
    reanalyse = forms.BooleanField(
        label="Re-analyse the study's sessions in the background",
        required=False,
        initial=True,
        help_text="Earlier results are kept. Signed sessions are left as they are.",
    )

    def __init__(self, data: Any, name: str, values: AnalysisSettings) -> None:
        shown = {
            key: f"{each:g}" if isinstance(each, float) else each for key, each in values.as_dict().items()
        }
        if data is not None and "pulse_jitter" not in data:  # A script may be older than this setting.
            data = data.copy()
            data["pulse_jitter"] = values.pulse_jitter
        super().__init__(data, initial={"name": name, **shown})
        self.values = values
        for key, info in SETTING_INFO.items():
            self.fields[key] = _field(key, info)

    def groups(self) -> dict[str, list[forms.BoundField]]:
        groups: dict[str, list[forms.BoundField]] = {}
        for key, info in SETTING_INFO.items():
            groups.setdefault(info.group, []).append(self[key])
        return groups

    def clean(self) -> None:
        if not self.errors:
            try:
                self.values = AnalysisSettings.from_dict(
                    {key: self.cleaned_data[key] for key in SETTING_INFO}
                )
            except InputError as error:
                raise forms.ValidationError(str(error)) from None


def _field(key: str, info: SettingInfo) -> forms.Field:
    default = getattr(AnalysisSettings(), key)
    label = f"{info.label}, {info.unit}" if info.unit else info.label
    help_text = f"{info.help} Default: {default if info.choices else format(default, 'g')}."
    if info.choices:
        return forms.ChoiceField(
            label=label, help_text=help_text, choices=[(each, each) for each in info.choices]
        )
    low, high = info.limits or (None, None)
    kind: Any = forms.IntegerField if SETTING_TYPES[key] is int else forms.FloatField
    return kind(label=label, help_text=help_text, min_value=low, max_value=high)
