import io

import numpy as np
import pytest

from hrvstudy import formats, pipeline
from hrvstudy.formats.recording import Channel, Recording
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.signal import Signal
from hrvstudy.physio.simulate import simulate_session

MADE = simulate_session(30, seed=1)
HEART = Recording(
    "edf", 150, (Channel("ECG", "ecg", "mV", Signal.from_array(MADE.ecg_mv[:75_000], 500)),), cardiac=(0,)
)
SKIN = Recording(
    "table", 960, (Channel("EDA", "eda", "uS", Signal.from_array(np.tile(MADE.eda_us, 2), 50)),), eda=0
)


@pytest.mark.parametrize(("skin_offset_s", "apart"), [(0, False), (-433.3, False), (-3600, True)])
def test_a_longer_skin_recording_takes_nothing_from_the_heart(skin_offset_s, apart):
    alone = pipeline.analyse(HEART, AnalysisSettings())
    joint = pipeline.analyse(formats.combine([(HEART, 0), (SKIN, skin_offset_s)]), AnalysisSettings())
    assert (joint.quality.verdict, joint.unusable) == ("good", ())
    for name in ("rmssd_ms", "sdnn_ms", "lf_hf", "pta_mean", "usable_pct"):
        assert joint.indices[name] == pytest.approx(alone.indices[name], rel=0.02)
    assert [each.code for each in joint.warnings if each.code.startswith(("files", "unus"))] == [
        "files_do_not_overlap"
    ] * apart

    stored = io.BytesIO()
    pipeline.save_analysis(joint, stored)
    skin_only = pipeline.measure(
        pipeline.load_analysis(stored), *((200, 300) if not skin_offset_s else (0, 100))
    )
    assert skin_only.indices["scl_mean_us"] > 1 and "not being recorded" in skin_only.reasons["mean_hr_bpm"]
