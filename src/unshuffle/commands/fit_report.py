"""What `unshuffle fit` says about a fit: its facts, its JSON object and its table of pairs."""

from typing import Any

import numpy as np
import pandas as pd

from unshuffle.arrays import Floats
from unshuffle.formula.linked import Linked
from unshuffle.result import Fit


def describe_blocks(linked: Linked) -> str:
    safe = linked.arguments.get("safe")
    fixed = "" if safe is None else f"; {safe.sum()} safe links stay fixed"
    if "blocks" not in linked.arguments:
        return f"Blocks: none, so any row may belong to any other{fixed}"
    sizes = np.bincount(linked.arguments["blocks"])
    sizes = sizes[sizes > 0]
    return f"Blocks: {len(sizes)}, of {sizes.min()} to {sizes.max()} rows{fixed}"


def as_json(linked: Linked, result: Fit) -> dict[str, Any]:
    _, estimates, errors = result.terms()
    return {
        "coef": _by_response(result, estimates),
        "stderr": _by_response(result, errors),
        "n": len(linked.responses),
        "mismatch_rate": result.mismatch_rate,
    }


def pairs_table(linked: Linked, result: Fit) -> pd.DataFrame:
    probability = result.pairing_probability
    return pd.DataFrame(
        {
            "response_row": linked.responses.index,
            "predictor_row": linked.design.index[result.pairing],
            "probability": np.nan if probability is None else probability.round(4),
        }
    ).sort_values("response_row")


def _by_response(result: Fit, values: Floats | None) -> dict[str, dict[str, Any]] | None:
    if values is None:
        return None
    # JSON has no NaN.
    cells = np.where(np.isfinite(values), values, None)  # type: ignore[call-overload]
    names = result.terms()[0]
    return {
        response: dict(zip(names, cells[:, place].tolist(), strict=True))
        for place, response in enumerate(result.response_names)
    }
