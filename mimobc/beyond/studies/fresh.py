"""Samples that a design has not seen: of the paper's model, or from a file."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from mimobc import paper
from mimobc.plots.typed_text import typed_files, typed_variables

from ..files.loading import read_channels
from ..inputs.checks import (
    Array,
    PerUser,
    checked_count,
    checked_number,
    checked_sizes,
    listed,
)
from ..inputs.draws import has_draws
from ..inputs.problem import prepare
from .own_channels import channel_facts, channel_table


def fresh_channels(
    seed: int,
    *,
    used: int,
    samples: int,
    users: int = 2,
    rx: int = 6,
    tx: int = 8,
    error_variance: float = 1.0,
) -> NDArray[np.complex128]:
    """Draw new samples around the means of `paper_channels(seed, samples=used, ...)`.

    They share no random number with that call. The other arguments must be the same
    as in that call.

    Returns:
        A (users, samples, rx, tx) array.

    Raises:
        ValueError: A count, the seed or the variance is not valid.
    """
    sizes = checked_sizes(users=users, samples=samples, tx=tx, rx=rx)
    variance = checked_number("error_variance", error_variance, zero_allowed=True)
    used = checked_count("used", used, least=0)
    seed = checked_count("seed", seed, least=0)
    return paper.fresh_channels(seed, used=used, error_variance=variance, **sizes)


def samples_from_file(
    file: str | Sequence[str],
    *,
    variable: str | Sequence[str] | None,
    axes: str | Sequence[str] | None,
    noise_db: PerUser,
    samples: int,
    seed: int,
    as_is: bool = False,
    say: Callable[[str], object] = print,
) -> tuple[list[Array], list[Array]]:
    """Return each user's whitened (samples, rx, tx) for a design, and its other ones.

    The first four arguments and `as_is` are those of `make report`, and `say` is told
    what was read. The design gets a random sample from each of `samples` equal parts of
    the file. Even steps might meet only one subcarrier of each packet.
    """
    samples = checked_count("samples", samples)
    seed = checked_count("seed", seed, least=0)
    paths = [path for text in listed(file) for path in typed_files(str(text))]
    names = [name for text in listed(variable or []) for name in typed_variables(text)]
    channels, origins = read_channels(
        paths,
        axes=axes or None,
        variable=names or None,
        imag=None,
        convention="downlink",
        users=None,
        drop_nan=False,
        as_is=as_is,
    )
    if has_draws(channels):
        raise ValueError(
            "the figures show one design, so no axis can be a draw; name it sample"
        )
    with np.errstate(over="ignore"):
        noise = 10 ** (np.array(noise_db, dtype=float) / 10)
    say("\n".join([*origins, channel_table(channel_facts(channels, noise))]))
    used, fresh = [], []
    for H_k in prepare(channels, noise=noise).channels:
        count = min(samples, len(H_k))
        edges = np.arange(count + 1) * len(H_k) // count
        chosen = np.random.default_rng(seed).integers(edges[:-1], edges[1:])
        used.append(H_k[chosen])
        fresh.append(np.delete(H_k, chosen, axis=0))
    return used, fresh
