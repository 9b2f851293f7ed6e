"""Numbers, paths and names as people type them, in a command or a notebook."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path

DESIGN_SUFFIXES = (".npz", ".mat")  # with one, a path names a design and not a folder
_MAX_EXACT = 2**53  # above it, every float looks like a whole number
MARKS = "The decimal mark is a point, and there is no thousands mark"
# As in 2,05 or 1 000; and in "8,5 7,5", where the space already separates.
_LEADING_ZERO = re.compile(r"\d[,\s]0\d")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_THOUSANDS_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def numbers(text: str, *, infinite: bool = False) -> list[int | float]:
    """Read the numbers in "2, 2.5", "[2 2.5]" or "2;2.5".

    A comma always separates. Where it seems to be a decimal mark, raise ValueError.
    """
    plain = (
        text.replace("−", "-")
        .replace("∞", "inf")
        .strip("\ufeff")
        .strip()
        .strip("[]()")
        .strip()
    )
    try:
        values = [
            float(part) for part in re.split(r"\s*[,;]\s*|\s+", plain.rstrip(",; "))
        ]
    except ValueError:
        values = [math.nan]
    valid = all(math.isfinite(v) or (infinite and math.isinf(v)) for v in values)
    words = re.split(r"[,\s]*[;\s][;\s]*", plain.rstrip(",; "))
    has_decimal_comma = len(words) > 1 and any(map(_DECIMAL_COMMA.fullmatch, words))
    if not valid or has_decimal_comma or _LEADING_ZERO.search(plain):
        raise ValueError(
            f"expected numbers with commas between, such as 2,2.5; got {text!r}. "
            f"{MARKS}"
        )
    return [int(v) if v.is_integer() and abs(v) < _MAX_EXACT else v for v in values]


def whole_number(text: str) -> int:
    """Read a count or a seed, also one that is written as 1e4. 10.000 is refused."""
    with suppress(ValueError):
        return int(text)  # a float would round a long seed
    with suppress(ValueError):
        (value,) = numbers(text)
        if isinstance(value, int) and not _THOUSANDS_POINT.fullmatch(text.strip()):
            return value
    raise ValueError(f"expected a whole number; got {text!r}. {MARKS}")


def typed_path(given: str | os.PathLike[str]) -> Path:
    """Return the path with a leading ~ as the home folder. ./~h.npy stays as it is."""
    path = Path(os.path.expanduser(given))
    # `Path` drops the ./ that protects such a name from a second expansion.
    return path.absolute() if str(path).startswith("~") else path


def typed_files(text: str) -> list[Path]:
    """Return one file, whose name may have commas, or else those between the commas."""
    names = [text]
    if not os.path.exists(typed_path(text)):
        names = [name.strip() for name in text.split(",") if name.strip()]
    return [typed_path(name) for name in names]


def typed_variables(text: str) -> list[str]:
    """Return the names between the commas. A comma within H{1,2} separates nothing."""
    return re.split(r",(?![\d\s,]*[})])", text)
