"""The flags of the `mimobc` command."""

import argparse
import math
from contextlib import suppress
from functools import partial

from mimobc.paper.scenario import RATES, STREAMS
from mimobc.plots.typed_text import numbers, typed_path, whole_number

from .. import VERSION
from ..files.loading import CONVENTIONS, MAX_BYTES
from ..files.presets import FREQUENCY_RESPONSE
from ..inputs.estimates import ERROR_PER
from ..inputs.request import CONFIDENCE, METHODS

_AS_IS = "take data that does not look like a channel, or that has two readings"


def _numbers(text: str, infinite: bool = False) -> list[int | float]:
    try:
        return numbers(text, infinite=infinite)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _whole_number(text: str) -> int:
    try:
        return whole_number(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _confidence(text: str) -> float | None:
    if text.strip().lower() == "none":
        return None
    with suppress(ValueError):
        (value,) = numbers(text)
        return value
    raise argparse.ArgumentTypeError(f"expected a number or none; got {text!r}")


def _from_decibels(text: str, infinite: bool = False) -> list[float]:
    levels = _numbers(text, infinite)
    if any(3000 < abs(level) < math.inf for level in levels):
        raise argparse.ArgumentTypeError(f"{text} dB is beyond double precision")
    return [10 ** (level / 10) for level in levels]


def build_parser() -> argparse.ArgumentParser:
    """Build the parser of both commands.

    Abbreviated flags are off, since a later flag could make one ambiguous.
    """
    parser = argparse.ArgumentParser(
        prog="mimobc",
        description="Least-power precoders for the MIMO broadcast channel.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=VERSION)
    commands = parser.add_subparsers(dest="command", required=True)
    design = commands.add_parser(
        "design",
        help="design precoders for the channels in a file",
        epilog="Lists take commas: one value for all users, or one a user. The decimal "
        "mark is a point, and there is no thousands mark. "
        "Exit codes: 0 done, 1 a worker was killed, 2 bad input, 3 targets not "
        "reached, or with draws reached in none, 130 Ctrl-C, 143 SIGTERM. With 1, 130 "
        "and 143, --out keeps the finished draws.",
        allow_abbrev=False,
    )
    _add_reading(design)
    _add_problem(design)
    _add_powers(design)
    add = design.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object, and nothing else")
    add(
        "--out", type=typed_path, metavar="FILE", help="save the design as .npz or .mat"
    )
    add(
        "--plot",
        type=typed_path,
        metavar="FILE",
        help="plot the rates, or the spread over the draws, as .png, .pdf or .svg",
    )
    _add_figures(
        commands.add_parser(
            "figures", help="rebuild the paper's two figures", allow_abbrev=False
        )
    )
    return parser


def _add_figures(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        type=typed_path,
        metavar="DIR",
        help="default: figures; or build/figures, if any setting is changed",
    )
    add("--rates", type=_numbers, default=list(RATES), help="in bit (default: 8.5,7.5)")
    add("--streams", type=_whole_number, default=STREAMS, help="default: 4")
    add("--seed", type=_whole_number, default=0, help="of the channels (default: 0)")
    add(
        "--samples",
        type=_whole_number,
        default=1000,
        help="for each user (default: 1000)",
    )
    add(
        "--start",
        type=_whole_number,
        help="seed of one random start (default: as in notebook 5)",
    )
    add(
        "--error-variance",
        type=float,
        default=1.0,
        help="of each entry of the channel's error (default: 1, as in the paper)",
    )
    add(
        "--correlation",
        type=float,
        default=0.0,
        help="of the errors at neighbouring transmit antennas (default: 0)",
    )
    add(
        "--no-momentum",
        dest="momentum",
        action="store_false",
        help="solve the inner problem by plain repetition, which is slower",
    )
    hint = "As for `mimobc design`. The samples that are left over check the design."
    add = parser.add_argument_group("your own channels", hint).add_argument
    add("--file", nargs="+", action="extend", help="one file, or one a user")
    add("--variable", action="append", help="the array's name or path")
    add("--axes", action="append", help="such as user,sample,rx,tx")
    add("--noise-db", type=_numbers, default=[0], metavar="DB", help="default: 0")
    add("--as-is", action="store_true", help=_AS_IS)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    hint = "Give --axes, --variable and --imag once, or once for each user."
    add = parser.add_argument_group("reading", hint).add_argument
    add(
        "files",
        nargs="+",
        type=typed_path,
        metavar="FILE",
        help="one file, or one a user",
    )
    add(
        "--axes",
        action="append",
        help="each axis as user, sample, rx, tx, draw, complex or path; or one of "
        "sionna, deepmimo, quadriga. One design serves all samples, while each draw "
        "gets its own. Paths are summed to the narrowband channel; for "
        f"a wide band, save a frequency response ({FREQUENCY_RESPONSE})",
    )
    add(
        "--variable",
        action="append",
        help="the array's name or path, as H, run/H or H{2}",
    )
    add("--imag", action="append", help="the array with the imaginary parts, if apart")
    add(
        "--convention",
        choices=CONVENTIONS,
        default="downlink",
        help="default: downlink",
    )
    add("--users", type=_numbers, help="indices, from 0, of the users to keep")
    add("--drop-nan", action="store_true", help="leave out samples with NaN")
    add("--as-is", action="store_true", help=_AS_IS)
    add(
        "--max-gib",
        type=float,
        default=MAX_BYTES / 2**30,
        help="size limit (default: 4)",
    )


def _add_problem(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("problem")
    add = group.add_argument
    add("--rates", type=_numbers, help="targets in bit; with --power, their ratios")
    add("--streams", type=_numbers, help="default: min(rx, tx), and more if they pay")
    noise = group.add_mutually_exclusive_group().add_argument
    noise("--noise", type=_numbers, help="linear variance (default: 1)")
    noise(
        "--noise-db",
        type=_from_decibels,
        dest="noise",
        metavar="DB",
        help="the same in dB",
    )
    noise(
        "--noise-file",
        type=typed_path,
        metavar="FILE",
        help="variances, or covariances: (rx, rx), (users, rx, rx) or (rx, rx, users)",
    )
    add(
        "--error-db",
        type=_numbers,
        metavar="DB",
        help="take the file's one sample per user and draw as an estimate, with "
        "Gaussian errors this far above the user's mean gain, as -10. It must be an "
        "MMSE estimate, whose error is independent of it. For a least-squares estimate "
        "(the channel plus noise), also multiply the receivers' noise by (1 + e)^2, "
        "with e = 10^(DB/10): at -10, add 0.83 to --noise-db",
    )
    add(
        "--error-per",
        choices=ERROR_PER,
        help="antenna makes --error-db relative to each transmit antenna's own gain, "
        "or that of its group in --antenna-groups, as distributed sites need "
        "(default: antenna with groups; otherwise user, if the gains are even)",
    )
    add("--samples", type=_whole_number, help="to draw with --error-db (default: 1000)")
    add("--method", choices=METHODS, default="direct", help="default: direct")
    add("--common-streams", type=_whole_number, help="with --method rate_splitting")
    add(
        "--confidence",
        type=_confidence,
        default=CONFIDENCE,
        help=f"that each rate holds on new channels (default: {CONFIDENCE}); none, if "
        "the samples are all the channels to be served",
    )
    add(
        "--seed",
        type=_whole_number,
        default=0,
        help="of the random starts and errors (default: 0)",
    )
    add("--starts", type=_whole_number, help="number of random starts")
    add("--max-iterations", type=_whole_number, help="of one start")
    add(
        "--workers",
        type=_whole_number,
        help="processes for the draws (default: one per core)",
    )
    add = parser.add_argument_group("with --method paper").add_argument
    add("--step-size", type=float, help="the paper's s0")
    add("--threshold", type=float, help="the paper's gamma")
    add("--start-split", type=_numbers, help="first targets in bit, one a stream")
    add(
        "--no-dummy-filters",
        dest="dummy_filters",
        action="store_false",
        help="a stream that goes off stays off",
    )


def _add_powers(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "power", "With --power, or with limits and no --rates, find the largest rates."
    )
    for name, infinite, meaning in (
        ("power", False, "the total budget"),
        ("power_limits", True, "of each antenna or group; inf is none, 0 is off"),
    ):
        flag = "--" + name.replace("_", "-")
        add = group.add_mutually_exclusive_group().add_argument
        add(flag, type=partial(_numbers, infinite=infinite), help=f"linear: {meaning}")
        add(
            f"{flag}-db",
            type=partial(_from_decibels, infinite=infinite),
            dest=name,
            metavar="DB",
            help="the same in dB",
        )
    group.add_argument(
        "--antenna-groups",
        type=_numbers,
        help="a number for each antenna, as 0,0,1,1; the limits are then one for each "
        "group. Number the groups in the order in which they appear",
    )
