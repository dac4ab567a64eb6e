import pytest

from hrvstudy.formats.labels import kind_of, role_of, split_unit

KINDS = {
    "ecg": ["ECG lead II", "EKG - ERS100C", "ЭКГ", "MLII", "aVF", "Lead V5", "EEG ECG", "rawECG", "ecg2"],
    "ppg": ["Pleth", "PPG_A13", "BVP", "Blood volume pulse"],
    "eda": ["GSR", "КГР", "SkinConductance", "Przewodność skóry"],
    "resp": ["Resp. Imp.", "RSP", "Thorax"],
    "abp": ["ART", "abp_mmHg"],
    "other": [
        "pulse",
        "HR",
        "ECG_Rate",
        "ECG_R_Peaks",
        "RR",
        "EMG",
        "EEG Fpz-Cz",
        "SpO2",
        "Pedal",
        "X",
        "Start",
    ],
}


@pytest.mark.parametrize("kind", KINDS)
def test_kinds(kind):
    assert {label: kind_of(label) for label in KINDS[kind]} == dict.fromkeys(KINDS[kind], kind)


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        ("eda_uS", ("eda", "uS")),
        ("time_us", ("time", "us")),
        ("EDA [mS]", ("EDA", "mS")),
        ("RR, мс", ("RR", "ms")),
        ("timeMs", ("time", "ms")),
        ("Lead V", ("Lead V", "")),
        ("date (Europe/Berlin)", ("date (Europe/Berlin)", "")),
    ],
)
def test_units_in_headers(header, parts):
    assert split_unit(header) == parts


def test_a_long_run_of_digits_does_not_hang_the_matching():
    assert role_of("1234567890" * 12 + " x") == "other"
