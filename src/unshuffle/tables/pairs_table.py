"""The table of pairs that `unshuffle fit --pairs` writes."""

import numpy as np
import pandas as pd
import pyarrow as pa

from unshuffle.files.cells import Cells, spell_all
from unshuffle.files.texts import among, blank_out, joined, matches
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.results.fit_data import FitData
from unshuffle.tables.linked import Linked


def pairs_table(linked: Linked, result: FitData) -> pd.DataFrame:
    """Each response's best partner; or each candidate, and each response that has no partner."""
    used = np.sort(linked.places(-1))
    best = _pairs(linked, used, result.pairing[used], _take(result.pairing_probability, used))
    if (pairs := linked.candidates) is None:
        return _with_ids(best, linked)
    first, second = linked.places(0)[pairs.design_rows], linked.places(-1)[pairs.response_rows]
    candidates = _pairs(linked, second, first, _take(result.link_probability, pairs.places)).assign(
        best=(result.pairing[second] == first).astype(int),
        prior=pairs.probabilities.round(4),
        links_row=pd.array(pairs.row_numbers[pairs.places], "Int64"),
    )
    table = pd.concat([candidates, best[best["predictor_row"].isna()].assign(best=1)])
    order = ["response_row", "best", "probability"]
    return _with_ids(table.sort_values(order, ascending=[True, False, False]), linked)


def _with_ids(pairs: pd.DataFrame, linked: Linked) -> pd.DataFrame:
    for side, at in (("response", -1), ("predictor", 0)) if linked.ids else ():
        places = pd.Index(linked.row_numbers[at]).get_indexer(pairs[f"{side}_row"])
        pairs[f"{side}_id"] = _own_ids(linked.ids[at]).take(places, allow_fill=True)
    return pairs


def _own_ids(cells: Cells) -> pd.api.extensions.ExtensionArray:
    """As numbers only if every id is one that a spreadsheet would keep as it is written."""
    texts = spell_all(joined(cells.values))
    texts = blank_out(texts, among(texts, [""]))
    if matches(texts, r"^(?:0|-?[1-9]\d{0,14})$").sum() == len(texts) - texts.null_count:
        return pd.array(texts.cast(pa.int64()).to_pylist(), "Int64")
    return pd.array(texts.to_pylist(), "string")


def _pairs(linked: Linked, responses: Indices, partners: Indices, chances: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "response_row": linked.row_numbers[-1][responses],
            "predictor_row": pd.arrays.IntegerArray(linked.row_numbers[0][partners], partners < 0),
            "probability": chances.round(4),
        }
    )


def _take(chances: Floats | None, places: Indices) -> Floats:
    return np.full(len(places), np.nan) if chances is None else chances[places]
