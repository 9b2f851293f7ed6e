"""What `mimobc design --json` prints."""

from typing import Any

from ..files.saving import error_records
from ..inputs.array_likes import strict_json
from ..results.design import Design
from ..results.draw_designs import Designs
from ..version import VERSION

_NAMES = (
    "power power_db rates targets user_powers prices converged proven_optimal "
    "holdout_rates standard_errors passes settings common_shares antenna_powers "
    "linear_rates"
)


def as_json(result: Design | Designs, facts: list[dict[str, Any]]) -> str:
    """Return one JSON object. For `Designs`, each number becomes a list by draw."""
    record = {name: getattr(result, name) for name in _NAMES.split()}
    if isinstance(result, Designs):
        record["finished"], record["stop_reason"] = result.finished, result.stop_reasons
        known = zip(result.feasible, result.finished, strict=True)
        record["feasible"] = [feasible if done else None for feasible, done in known]
        record["streams_in_use"] = [
            result[draw].streams_in_use if feasible else None
            for draw, feasible in enumerate(result.feasible)
        ]
        record["errors"] = error_records(result)
    else:
        record["stop_reason"] = result.stop_reason
        record["streams_in_use"] = result.streams_in_use
    record |= {"channels": facts, "version": VERSION}
    return strict_json(record)
