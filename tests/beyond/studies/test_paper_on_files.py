"""The paper's own run on channels from a file, and its result in the other calls."""

import numpy as np
import pytest

import mimobc
from mimobc import baselines, paper, plots


def read(files, **changes):
    given = {"variable": "", "axes": "sample,tx", "noise_db": [0], "seed": 0}
    return plots.samples_from_file(",".join(map(str, files)), **given | changes)


def test_the_samples_are_spread_over_the_file_and_the_others_are_fresh(tmp_path):
    numbered = np.arange(1, 601)[:, None] * [1j, 1]  # 60 packets of 10 subcarriers
    files = tmp_path / "long.npy", tmp_path / "short.npy"
    np.save(files[0], numbered)
    np.save(files[1], numbered[:7])
    used, fresh = read(files, samples=60, noise_db=[20, 0])
    chosen, others = (np.rint(10 * H[0][:, 0, 1].real) - 1 for H in (used, fresh))
    assert sorted([*chosen, *others]) == list(range(600))
    assert (chosen // 10 == range(60)).all() and len(set(chosen % 10)) > 5
    assert (used[1][:, 0] == numbered[:7]).all() and fresh[1].shape == (0, 1, 2)
    with pytest.raises(ValueError, match="draw"):
        read(files[:1], samples=1, axes="draw,tx")


def test_a_result_is_scored_like_its_precoders_and_is_not_saved(tmp_path):
    H = [[np.diag([2.0, 1])]]
    run = paper.algorithm_1(H, 4, streams=2)
    assert mimobc.average_rates(H, run) == pytest.approx([4])
    score = baselines.at_equal_rates(H, run, 4)
    assert 10 ** (score.equal_rate_db / 10) == pytest.approx(2.75, rel=1e-4)
    assert baselines.at_equal_power(H, run, 2.75) == pytest.approx([4], rel=1e-4)
    with pytest.raises(ValueError, match="call at_equal_rates"):
        baselines.design_at_equal_rates(H, run)
    with pytest.raises(ValueError, match=r"run\.precoders"):
        mimobc.save_design(run, tmp_path / "run.npz")
    assert not any(tmp_path.iterdir())
