"""The rates of users that filter linearly, and then decode each stream by itself."""

import json

import numpy as np
import on_samples
import pytest
from numpy.testing import assert_allclose
from oracles import gaussian, known, rates_by_definition

import mimobc
from mimobc import paper
from mimobc.beyond.cli import main

H = [gaussian(0, 45, 3, 4), gaussian(1, 530, 2, 4), gaussian(2, 3, 1, 4)]
P = [gaussian(3, 4, 3), gaussian(4, 4, 2), gaussian(5, 4, 2) * [1, 0]]


def linear(channels, precoders, **options):
    return mimobc.average_rates(channels, precoders, receiver="linear", **options)


def test_symbols_through_the_link_give_the_linear_rates(backend):
    """The receiver learns its filter from the symbols, so no formula enters."""
    channels, count = [h[:3] for h in H], 100_000
    roots = [np.eye(h.shape[1]) + gaussian(6, *2 * [h.shape[1]]) / 3 for h in H]
    symbols = [gaussian(10 + k, p.shape[1], count) for k, p in enumerate(P)]
    sent = sum(p @ s for p, s in zip(P, symbols, strict=True))
    measured = np.zeros(3)
    for k, own in enumerate(symbols):
        for m, channel in enumerate(channels[k]):
            heard = channel @ sent + roots[k] @ gaussian(20 + m, len(channel), count)
            estimates = own @ np.linalg.pinv(heard) @ heard
            errors = (abs(estimates - own) ** 2).mean(1) / (abs(own) ** 2).mean(1)
            measured[k] -= np.log2(errors).sum() / 3
    noise = [root @ root.conj().T for root in roots]
    error = np.sqrt(2 * 3 / count) / np.log(2)  # standard, of three streams' rates
    assert_allclose(linear(channels, P, noise=noise), measured, atol=3 * error)
    assert (rates_by_definition(channels, P, noise)[:2] > measured[:2] + 0.1).all()


@pytest.mark.parametrize("amplitude", [0.01, 1, 100])
def test_they_equal_the_plain_ones_and_lie_between_bound_and_rate(backend, amplitude):
    precoders = [amplitude * p for p in P]
    rates = linear(H, precoders)
    assert_allclose(rates, paper.average_rates(H, precoders, receiver="linear"), 1e-6)
    assert (rates <= rates_by_definition(H, precoders) + 1e-9).all()
    rotated = paper.decorrelate(H, precoders)
    bounds = [paper.rate_bounds(H, precoders, k)[0] for k in range(3)]
    assert (linear(H, rotated) >= bounds).all()


@pytest.mark.parametrize("amplitude", [1e-9, 1, 1e6])
def test_two_streams_on_one_antenna_disturb_each_other(backend, amplitude):
    power = amplitude**2
    expected = 2 * np.log1p(power / (1 + power)) / np.log(2)
    rates = linear(known([[1, 1]]), [amplitude * np.eye(2)])
    assert rates == pytest.approx([expected], rel=1e-9, abs=0)


def test_with_known_channels_the_rotation_loses_nothing():
    channels = gaussian(0, 2, 1, 3, 4)
    design = on_samples.minimize_power(channels, 9, starts=2)
    assert (design.linear_rates < design.rates - 1e-3).any()
    rotated = paper.decorrelate(channels, design.precoders)
    assert_allclose(linear(channels, rotated), design.rates)


@pytest.mark.parametrize("average_rates", [mimobc.average_rates, paper.average_rates])
@pytest.mark.parametrize("receiver", ["Linear", "mmse", None, ["linear"]])
def test_an_unknown_receiver_is_refused(average_rates, receiver):
    with pytest.raises(ValueError, match='receiver must be "joint" or "linear"'):
        average_rates(H, P, receiver=receiver)


def test_common_streams_and_overflow_are_refused(backend):
    with pytest.raises(ValueError, match="cannot cancel common streams"):
        linear(H, P, common_precoder=P[0], common_shares=0.1)
    unused = linear(H, P, common_precoder=0 * P[0], common_shares=0)
    assert_allclose(unused, linear(H, P))
    with pytest.raises(ValueError, match="overflow"):
        linear(H, [1e200 * p for p in P])


@pytest.mark.parametrize(
    "options",
    [
        {"noise": [2, 1e-3]},
        {"streams": [1, 3]},
        {"method": "paper"},
        {"confidence": 0.9},
        {"power_limits": [0, 9, 9, 9]},
        {"method": "rate_splitting", "common_streams": 0},
    ],
)
@pytest.mark.parametrize("rates", [[3, 2], [0, 6]])
def test_a_design_holds_its_linear_rates(small, rates, options):
    design = on_samples.minimize_power(small, rates, starts=1, **options)
    white = small / np.sqrt(np.reshape(options.get("noise", 1), (-1, 1, 1, 1)))
    expected = paper.average_rates(white, design.precoders, receiver="linear")
    assert_allclose(design.linear_rates, expected, atol=1e-9)
    falls_short = (expected < 0.99 * design.targets).any()
    for table in repr(design), design._repr_html_():
        assert ("linear (bit)" in table) == ("joint decoding" in table) == falls_short


def test_only_the_direct_design_needs_joint_decoding(small):
    direct, theirs = (
        on_samples.minimize_power(small, [8, 0], method=method, starts=1)
        for method in ("direct", "paper")
    )
    assert f"{direct.linear_rates[0]:.2f}" in repr(direct)
    assert 'joint decoding of a user\'s streams; method="paper" does not' in repr(
        direct
    )
    assert (theirs.linear_rates >= theirs.targets).all()
    assert "linear" not in repr(theirs)


def test_known_channels_and_common_streams():
    proven = on_samples.minimize_power(known([[1, 0.5], [0.5, 1]]), [2, 0], streams=2)
    assert proven.proven_optimal and (proven.linear_rates == proven.rates).all()
    draws = np.array([known(np.eye(2)), known(np.ones((2, 2)))])
    designs = on_samples.minimize_power_each(
        draws, 2, method="rate_splitting", starts=1
    )
    assert_allclose(designs.linear_rates, [[2, 2], [np.nan, np.nan]])
    assert_allclose(designs[0].linear_rates, 2)
    assert designs[1].linear_rates is None and designs[1].common_precoder.size


def test_the_table_of_draws_counts_those_that_need_joint_decoding(small):
    draws = np.array([small, small[:, :1].repeat(120, axis=1), 0 * small])
    designs = on_samples.minimize_power_each(draws, [8, 0], starts=1)
    assert "1 of 2 designs need joint decoding" in repr(designs)
    assert f"{designs.linear_rates[0, 0]:.2f}" in repr(designs)
    assert "linear" not in repr(designs[1:]).replace("linear powers", "")


def test_the_command_prints_them(small, tmp_path, capsys):
    np.save(tmp_path / "h.npy", small)
    flags = ["--axes=user,sample,rx,tx", "--rates=8,0", "--starts=1", "--json"]
    assert main(["design", str(tmp_path / "h.npy"), *flags]) == 0
    design = mimobc.minimize_power(small, [8, 0], starts=1)
    printed = json.loads(capsys.readouterr().out)["linear_rates"]
    assert_allclose(printed, design.linear_rates)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("stored", [1, 2, 3])
def test_files_that_lack_them_have_none(stored, suffix, root, tmp_path):
    design = mimobc.load_design(root / f"tests/stored/design_format_{stored}{suffix}")
    mimobc.save_design(design, tmp_path / f"again{suffix}")
    for loaded in design, mimobc.load_design(tmp_path / f"again{suffix}"):
        assert loaded.linear_rates is None and "joint" not in repr(loaded)
        if stored == 3:
            assert loaded[loaded.feasible][0].linear_rates is None
