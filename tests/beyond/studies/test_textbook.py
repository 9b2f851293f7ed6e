import numpy as np
import pytest
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose
from oracles import gaussian

import mimobc
from mimobc.baselines import (
    at_equal_rates,
    block_diagonalisation,
    maximum_ratio,
    regularised_zero_forcing,
    zero_forcing,
)

RIVALS = [maximum_ratio, zero_forcing, regularised_zero_forcing, block_diagonalisation]
ESTIMATE = gaussian(0, 3, 2, 7)
UNEVEN = [1e-9 * gaussian(1, 1, 5), 1e3 * gaussian(2, 3, 5)]  # in antennas and in gain


def test_the_formulas():
    H = ESTIMATE.reshape(6, 7)
    H_herm = H.conj().T
    inverse = H_herm @ np.linalg.inv(H @ H_herm)
    for precoders, expected in (
        (maximum_ratio(ESTIMATE), H_herm),
        (zero_forcing(ESTIMATE.tolist()), inverse / np.linalg.norm(inverse, axis=0)),
        (regularised_zero_forcing(ESTIMATE, regularisation=1e-30), inverse),
        (
            regularised_zero_forcing(ESTIMATE, regularisation=0.3),
            np.linalg.solve(H_herm @ H + 0.3 * np.eye(7), H_herm),
        ),
    ):
        assert_allclose(precoders, np.hsplit(expected, 3))


def test_regularised_zero_forcing_exists_with_too_few_antennas():
    rows = gaussian(0, 4, 2)
    precoders = regularised_zero_forcing(rows[:, None], regularisation=1e-20)
    assert_allclose(np.hstack(precoders), np.linalg.pinv(rows))


@pytest.mark.parametrize("estimate", [ESTIMATE, UNEVEN, ESTIMATE[:1]])
@pytest.mark.parametrize("rival", [zero_forcing, block_diagonalisation])
def test_no_user_hears_another(rival, estimate):
    for k, precoder in enumerate(rival(estimate)):
        for j, channel in enumerate(estimate):
            sizes = np.linalg.norm(channel) * np.linalg.norm(precoder)
            assert (np.linalg.norm(channel @ precoder) < 1e-12 * sizes) == (j != k)


def test_block_diagonalisation_takes_the_modes_of_the_projected_channel():
    for k, precoder in enumerate(block_diagonalisation(ESTIMATE)):
        own, others = ESTIMATE[k], np.vstack(np.delete(ESTIMATE, k, axis=0))
        clear = own - own @ np.linalg.pinv(others) @ others
        gains = np.linalg.svd(clear, compute_uv=False) ** 2
        heard = own @ precoder
        assert_allclose(heard.conj().T @ heard, np.diag(gains), atol=1e-12)
        assert_allclose(precoder.conj().T @ precoder, np.eye(2), atol=1e-12)


def test_the_papers_mean_has_blocks_but_no_inverse():
    mean = mimobc.paper_channels(0, samples=1, error_variance=0)[:, 0]
    assert [p.shape for p in block_diagonalisation(mean)] == [(8, 1)] * 2
    with pytest.raises(LinAlgError, match="12 receive antennas .* rank is 2"):
        zero_forcing(mean)


@pytest.mark.parametrize("estimate", [ESTIMATE[..., :4], ESTIMATE[[0, 1, 0]]])
def test_they_say_why_they_do_not_exist(estimate):
    with pytest.raises(LinAlgError, match="need linearly independent channels"):
        zero_forcing(estimate)
    with pytest.raises(LinAlgError, match="reaches user 1 reaches another user too"):
        block_diagonalisation(estimate)


@pytest.mark.parametrize("rival", RIVALS)
def test_bad_estimates(rival):
    with pytest.raises(LinAlgError, match="estimate of user 2 is zero"):
        rival([[[1, 0]], [[0, 0]]])
    with pytest.raises(ValueError, match=r"estimate must be \(users, rx, tx\)"):
        rival(ESTIMATE[:, None])
    with pytest.raises(ValueError, match="must be finite"):
        rival(np.nan * ESTIMATE)


def test_zero_forcing_gives_all_streams_the_same_power():
    """With the gains 4 and 1/4, a power of 1 on each gives (1 + 4) (1 + 1/4) = 6.25."""
    estimate = np.array([[[2, 0], [0, 0.5]]])
    score = at_equal_rates(estimate[:, None], zero_forcing(estimate), np.log2(6.25))
    assert score.equal_rate_db == pytest.approx(10 * np.log10(2))


@pytest.mark.parametrize("scale", [1e-5, 1e5])
def test_regularised_zero_forcing_has_the_same_beams_at_any_scale(scale):
    beams = np.array(regularised_zero_forcing(scale * ESTIMATE))
    assert_allclose(scale * beams, regularised_zero_forcing(ESTIMATE))
