"""A file's samples, divided into those for a design and those that check it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from mimobc.plots.typed_text import typed_files, typed_variables

from ..files.loading import read_channels
from ..inputs.checks import Array, PerUser, checked_count, listed
from ..inputs.draws import has_draws
from ..inputs.problem import prepare
from .own_channels import channel_facts, channel_table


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
