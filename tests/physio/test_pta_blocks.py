import numpy as np
import pytest

from hrvstudy.physio import pta
from hrvstudy.physio.artefacts import correct
from hrvstudy.physio.beats import Beats
from hrvstudy.physio.settings import AnalysisSettings
from hrvstudy.physio.tachogram import Tachogram


@pytest.mark.parametrize("block_s", [100, 433.3, 1199])
def test_pta_does_not_depend_on_the_block_size(monkeypatch, block_s):
    beat = np.arange(1500)
    rr_ms = (
        800 + 25 * np.sin(1.3 * beat) + 30 * np.sin(0.4 * beat) + np.random.default_rng(0).normal(0, 6, 1500)
    )
    settings = AnalysisSettings()
    tachogram = Tachogram(correct(Beats.from_intervals(rr_ms), settings), (), 0.5, settings)
    [whole] = pta.pta_curves(tachogram)
    monkeypatch.setattr(pta, "_BLOCK_S", block_s)
    [in_blocks] = pta.pta_curves(tachogram)
    for name in whole:
        np.testing.assert_allclose(in_blocks[name], whole[name], atol=1e-3)
