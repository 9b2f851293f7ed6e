"""The block diagram of rate splitting."""

from matplotlib.figure import Figure

from mimobc.plots.diagrams import Node, block_diagram


def cancelling_user() -> Figure:
    """Draw a user that decodes the common streams, removes them, and goes on."""
    received, clean = (3.9, 0.0, "[H_k]"), (5.7, -1.2, "+")
    common = [
        (0, 1.2, r"s_\mathrm{c}"),
        (1.3, 1.2, r"[P_\mathrm{c}]"),
        (2.5, 0, "+"),
        received,
    ]
    paths: list[list[Node]] = [
        [*common, (5.7, 1.2, r"[\mathrm{decode}]"), (8.3, 1.2, r"s_\mathrm{c}")],
        [(0, -1.2, r"s_1\dots s_K"), (1.3, -1.2, "[S]"), (2.5, 0, "+")],
        [(5.7, 1.2, r"[\mathrm{decode}]"), (5.7, 0, r"[-H_kP_\mathrm{c}]"), clean],
        [received, clean, (7.1, -1.2, r"[\mathrm{decode}]"), (8.3, -1.2, "s_k")],
    ]
    return block_diagram(
        paths, {1.3: "base station", 3.9: "channel", 6.5: "user k"}, ""
    )
