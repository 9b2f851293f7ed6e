"""Block diagrams for the notebooks."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from matplotlib.figure import Figure

from .style import styled

Node = tuple[float, float, str]  # x, y, and a label: "[box]", "+" or plain


@styled
def block_diagram(
    paths: Sequence[Sequence[Node]], columns: Mapping[float, str], gap: str = "⋮"
) -> Figure:
    """Draw an arrow from each node of a path to the next, and the columns' titles."""
    figure = Figure(figsize=(7.2, 2.9))
    axes = figure.subplots()
    for path in paths:
        drawn = []
        for x, y, label in path:
            frame = {"fc": "none", "ec": "none"}
            if label == "+":
                frame = {"boxstyle": "circle,pad=0.15", "fc": "w"}
            elif label.startswith("["):
                frame = {"boxstyle": "square,pad=0.5", "fc": "0.93"}
            text = f"${label.strip('[]')}$"
            drawn.append(
                axes.text(x, y, text, bbox=frame, ha="center", va="center", size=12)
            )
        for a, b in pairwise(drawn):
            ends = {"patchA": a.get_bbox_patch(), "patchB": b.get_bbox_patch()}
            arrow = {"arrowstyle": "-|>", "fc": "k", **ends}
            axes.annotate(
                "", b.get_position(), a.get_position(), arrowprops=arrow, zorder=4
            )
    for x, heading in columns.items():
        axes.text(x, 0, gap, ha="center", va="center", size=14)
        axes.text(x, 2.1, heading, ha="center", va="center", color="0.35")
    axes.set(xlim=(-0.4, 8.7), ylim=(-2.4, 2.4))
    axes.axis("off")
    return figure


def downlink() -> Figure:
    """Draw the broadcast channel of (1)."""
    paths: list[list[Node]] = []
    for k, y in (("1", 1.0), ("K", -1.0)):
        sender = [(0, y, f"s_{k}"), (1.3, y, f"[P_{k}]"), (2.8, 0, "+")]
        user = [(5.7, y, "+"), (7, y, f"[F_{k}^H]"), (8.3, y, rf"\hat s_{k}")]
        paths.append([*sender, (4.3, y, f"[H_{k}]"), *user])
        paths.append([(5.7, 2.1 * y, rf"\eta_{k}"), user[0]])
    return block_diagram(paths, {1.3: "base station", 4.3: "channels", 7: "users"})


def uplink() -> Figure:
    """Draw the dual MAC of section 4 like the downlink, but from right to left."""
    paths: list[list[Node]] = [[(2.9, -2.1, "n"), (2.9, 0, "+")]]
    for a, y in (("1", 1.0), ("d", -1.0)):
        sender = [(8.3, y, f"s_{a}"), (6.6, y, rf"[\sqrt{{\xi_{a}}}\,\tau_{a}]")]
        station = [
            (2.9, 0, "+"),
            (1.4, y, rf"[r_{a}^*\tilde g_{a}^H]"),
            (0, y, rf"\hat s_{a}"),
        ]
        paths.append([*sender, (4.5, y, f"[H_{a}^H]"), *station])
    return block_diagram(
        paths, {1.4: "base station", 4.5: "channels", 6.6: "virtual users"}
    )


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
