"""Wherever a tolerance decides a rank, single precision must agree with double."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose

import mimobc
from mimobc import baselines
from mimobc.beyond.studies.rivals import known_part, water_filled_blocks


def line_of_sight(*phase_steps, rx=2, tx=4):
    """Each user has rank one, and a gain of its own that does not round exactly."""
    steering = np.exp(1j * np.outer(phase_steps, np.arange(tx)))
    phases = np.exp(1j * np.add.outer(np.arange(len(steering)), 0.7 * np.arange(rx)))
    return phases[:, :, None] * steering[:, None, :]


@pytest.fixture(params=["as stored", "as loaded"])
def single(request):
    wide = complex if request.param == "as loaded" else np.complex64
    return lambda values: np.asarray(values).astype(np.complex64).astype(wide)


def power_db(channels, precoders):
    return baselines.at_equal_rates(channels[:, None], precoders, 2).equal_rate_db


def test_rivals_on_line_of_sight(single):
    H = line_of_sight(0.3, 1.1)
    # Each user keeps the part of its gain, 8, that is orthogonal to the other.
    cosine = abs(np.vdot(H[0, 0], H[1, 0])) / 4
    expected = 10 * np.log10(2 * 3 / (8 * (1 - cosine**2)))
    for precoders in (
        baselines.block_diagonalisation(single(H)),
        water_filled_blocks(
            [known_part(single(h[None, None]))[0, 0] for h in H],
            np.array([2.0, 2.0]),
            2,
        ),
    ):
        assert [P.shape for P in precoders] == [(4, 1)] * 2
        assert power_db(H, precoders) == pytest.approx(expected, abs=1e-4)
    with pytest.raises(LinAlgError):
        baselines.zero_forcing(single(H))


def test_phases_that_were_computed_in_single_precision():
    phases = np.float32([[[2.9]], [[-1.3]]]) * np.arange(32, dtype=np.float32)
    H = np.exp(1j * (phases + np.float32([[0], [0.7]])))
    assert [P.shape for P in baselines.block_diagonalisation(H)] == [(32, 1)] * 2


@pytest.mark.parametrize("rx", [1, 2])
def test_users_in_one_direction_cannot_be_told_apart(single, rx):
    H = single(line_of_sight(0.3, 0.3, rx=rx))
    for rival in (baselines.zero_forcing, baselines.block_diagonalisation):
        with pytest.raises(LinAlgError):
            rival(H)
    with pytest.raises(mimobc.InfeasibleError, match="rank 1") as caught:
        mimobc.minimize_power(H[:, None], 2, starts=1)
    assert not caught.value.proven
    assert caught.value.fraction == pytest.approx(0.5, abs=0.01)  # 1 bit each


def test_such_a_draw_is_infeasible_among_others(single):
    draws = single([line_of_sight(0.3, step, rx=1)[:, None] for step in (0.3, 1.1)])
    assert mimobc.minimize_power_each(draws, 2).feasible.tolist() == [False, True]


def test_a_weak_direction_that_is_real_stays(single):
    close = line_of_sight(0.3, 0.3 + 1e-7, rx=1)
    typed = np.array([[[1, 0]], [[1, 2.0**-20]]])
    for H in (close, typed):
        heard = np.vstack(H) @ np.hstack(baselines.zero_forcing(H))
        assert_allclose(heard / heard.diagonal(), np.eye(2), atol=1e-7)
    far_site = single([[[[0.3, 1e-6]]], [[[0.3, -1e-6]]]])
    design = mimobc.minimize_power(far_site, 2)
    assert_allclose(mimobc.average_rates(far_site, design), 2, rtol=1e-3)


@pytest.mark.parametrize("step", [0.3, 0.9, 1.7, 2.2])
def test_covariances_of_rank_one(single, step):
    (row,) = line_of_sight(step, rx=1)[0] * [1, 0.7, 1e-4, 0.9]
    covariance = single(np.outer(row.conj(), row))
    (errors,) = mimobc.gaussian_channels(
        np.zeros((1, 1, 4)), tx_covariance=covariance, samples=5, seed=0
    )
    relative = errors[:, 0] / row
    assert_allclose(relative, relative[:, [0] * 4], rtol=1e-5)
    with pytest.raises(ValueError, match="positive definite"):
        mimobc.minimize_power(np.ones((1, 1, 2, 2)), 1, noise=covariance[:2, :2])
