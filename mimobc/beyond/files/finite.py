"""The last step of reading: refuse or drop what is not finite, and join the users."""

import numpy as np

from ..inputs.checks import Array


def finite_channels(
    users: dict[int, Array], drop_nan: bool
) -> tuple[Array | list[list[Array]], list[int]]:
    """Join (draws, samples, rx, tx) arrays, and drop or refuse what is not finite.

    The keys of `users` are their indices in the file. Returns a complex (draws, users,
    samples, rx, tx) array or, if the users or draws differ in shape, a list of each
    draw's (samples, rx, tx) arrays. The indices of the dropped draws come second.
    """
    channels = list(users.values())
    masks = [_finite_samples(h, index, drop_nan) for index, h in users.items()]
    kept = np.all([mask.any(axis=1) for mask in masks], axis=0)
    if not kept.any():
        raise ValueError(
            "in every draw, some user has only NaN or infinite values; none is left"
        )
    if not kept.all():
        channels, masks = [h[kept] for h in channels], [mask[kept] for mask in masks]
    return _joined(channels, masks), np.flatnonzero(~kept).tolist()


def _joined(channels: list[Array], masks: list[Array]) -> Array | list[list[Array]]:
    counts = np.unique([mask.sum(axis=1) for mask in masks])
    if len(counts) == 1 and len({h.shape[2:] for h in channels}) == 1:
        shape = len(masks[0]), counts[0], *channels[0].shape[2:]
        parts = [
            h if mask.all() else h[mask].reshape(shape)
            for h, mask in zip(channels, masks, strict=True)
        ]
        joined = np.empty((shape[0], len(parts), *shape[1:]), dtype=np.complex128)
        return np.stack(parts, axis=1, out=joined)
    return [
        [
            h[draw, mask[draw]].astype(np.complex128, copy=False)
            for h, mask in zip(channels, masks, strict=True)
        ]
        for draw in range(len(masks[0]))
    ]


def _finite_samples(channel: Array, index: int, drop_nan: bool) -> Array:
    """Return which samples are finite, (draws, samples), or raise ValueError."""
    finite = np.asarray(np.isfinite(channel).all(axis=(2, 3)))
    if finite.all() or (drop_nan and finite.any()):
        return finite
    advice = (
        "drop_nan=True (--drop-nan) leaves them out" if finite.any() else "none is left"
    )
    where = ""
    if len(finite) > 1:
        where = f", first in the draw at index {finite.all(axis=1).argmin()}"
    raise ValueError(
        f"{(~finite).sum()} of {finite.size} samples of the user at index {index} hold "
        f"NaN or infinite values{where}; {advice}"
    )
