import json
import os
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.hrv_series import lifelike
from hrvstudy.cli import main


@pytest.fixture
def rr_list(tmp_path):
    np.savetxt(tmp_path / "rr.txt", lifelike().round(), "%d")
    return str(tmp_path / "rr.txt")


@pytest.fixture
def analyze(capsys):
    def printed(*arguments):
        assert main(["analyze", *arguments]) == 0
        output = capsys.readouterr()
        assert output.err == ""
        return output.out

    return printed


def test_json_has_the_promised_keys(analyze, rr_list, tmp_path):
    (tmp_path / "events.csv").write_text("onset_s,duration_s,label\n10,150,rest\n200,0,bell\n")
    text = analyze(rr_list, "--json", "--series", "--events", str(tmp_path / "events.csv"))
    assert "NaN" not in text and tmp_path.name not in text
    result = json.loads(text)
    assert result["source"]["n_events"] == 2
    assert set(result["source"]["channels"][0]) == {"label", "kind", "rate_hz", "unit"}
    assert result["indices"]["mean_nn_ms"] == pytest.approx(lifelike().round().mean())
    assert result["indices"]["sdann_ms"] is None and result["reasons"]["sdann_ms"]
    assert [(each["label"], each["start_s"], each["end_s"]) for each in result["phases"]] == [
        ("rest", 10, 160)
    ]
    assert [each["label"] for each in result["stimuli"]] == ["rest", "bell"]
    series = result["series"]
    assert len(series["beats"]["time_s"]) == len(series["beats"]["label"]) == len(lifelike()) + 1
    assert set(series["pta"]) == {"time_s", "pta", "ptai", "ptam"}
    assert set(series["balance"]) == {"time_s", "ws", "wp"}
    assert series["pta"]["ptam"][0] is None
    assert series["eda_responses"] == []
    assert len(series["trends"]["rmssd_ms"]) == len(series["trends"]["time_s"]) > 0
    assert "series" not in json.loads(analyze(rr_list, "--json"))


def test_responses_are_listed(analyze, shared_data):
    path = shared_data / "eda" / "neurokit" / "bio_eventrelated_100hz.csv.gz"
    first = json.loads(analyze(str(path), "--json", "--series"))["series"]["eda_responses"][0]
    assert first["onset_s"] < first["peak_s"] and first["amplitude_us"] >= 0.05
    assert isinstance(first["specific"], bool)


def test_a_preset_and_changes_to_it(analyze, rr_list):
    settings = json.loads(analyze(rr_list, "--json", "--preset", "kubios", "--set", "ar_order=12"))[
        "settings"
    ]
    assert (settings["ar_order"], settings["sd_divisor"]) == (12, "n-1")


def test_the_table_gives_values_and_reasons(analyze, rr_list):
    table = " ".join(analyze(rr_list).split())
    assert f"SDNN {lifelike().round().std():.1f} ms" in table
    assert "Histogram (bins of 50 ms)" in table
    assert "SDANN - Needs three" in table


@pytest.mark.parametrize(
    "options", [["--set", "ar_order=x"], ["--preset", "x"], ["--series"], ["--events", "absent.csv"], ["--x"]]
)
def test_a_failure_is_one_line(capsys, rr_list, options):
    assert main(["analyze", rr_list, *options]) == 1
    output = capsys.readouterr()
    assert output.out == "" and output.err.count("\n") == 1


def in_a_process(*arguments, **environment):
    command = [sys.executable, "-X", "importtime", "-m", "hrvstudy", "analyze", *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)


def test_every_run_prints_the_same_and_imports_nothing_heavy(rr_list):
    first, second = (in_a_process(rr_list, "--json", "--series", PYTHONHASHSEED=seed) for seed in "12")
    assert first.stdout == second.stdout
    imported = {line.split("|")[-1].strip().split(".")[0] for line in first.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"django", "celery", "scipy", "pandas"}


def test_a_plain_terminal_gets_the_table(rr_list):
    assert "RMSSD" in in_a_process(rr_list, PYTHONIOENCODING="ascii").stdout
