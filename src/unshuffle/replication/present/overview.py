"""The replication at a glance: the paper's main claims, and how many of its points agree."""

from unshuffle.replication.present.evidence import Evidence, Points, mean_height
from unshuffle.replication.present.grid import Grid
from unshuffle.replication.present.published import Curves
from unshuffle.replication.present.values import ALTMIN, unique
from unshuffle.replication.present.verdicts import SPREAD, near

FROBENIUS = "disagreements/l2-frobenius*"


def main_claims(evidence: Evidence) -> str:
    """The paper claims that AltMin beats its baselines, on synthetic and on real data."""
    on_rows: dict[str, dict[str, float]] = {}
    for value in evidence.values.cells:
        is_compared = value.record.startswith("results/table2/") and value.published is not None
        if is_compared and value.key == "error" and value.method != "oracle" and value.mean:
            on_rows.setdefault(value.subject, {})[value.method] = value.mean
    on_panels = {
        panel: {
            method: mean_height({key: each for key, each in points.items() if key[1] == method})
            for method in unique(method for _, method, _ in points)
        }
        for panel in unique(panel for panel, _, _ in evidence.points("figure3/*"))
        if (points := evidence.points(f"figure3/{panel}/*"))
    }
    panels, rows = _altmin_wins(on_panels), _altmin_wins(on_rows)
    opening = "The paper's main claims hold. " * bool(panels and rows and all(panels + rows))
    return (
        f"{opening}AltMin has less mean error than every baseline in {sum(panels)} of "
        f"{len(panels)} panels of Figure 3, and than every other method of the paper's table on "
        f"{sum(rows)} of its {len(rows)} rows that were run."
    )


def _altmin_wins(errors: dict[str, dict[str, float]]) -> list[bool]:
    """For each panel or row that has a baseline, whether an AltMin has the least error."""
    contests = [each for each in errors.values() if each.keys() - {*ALTMIN}]
    return [min(each, key=each.__getitem__) in ALTMIN for each in contests]


def curve_counts(evidence: Evidence) -> Grid:
    """Figure 3's counts, and beside them those for what the authors' own runs did."""
    saved, fifteen = evidence.published.curves, evidence.published.fifteen_runs
    panel_b, frobenius = evidence.points("figure3/b/*"), evidence.points(FROBENIUS)
    comparisons: list[tuple[str, str, Points, Curves]] = [
        ("all of Figure 3", "saved curves", evidence.points("figure3/*"), saved),
        ("l2-reg, row penalty", "saved curves", evidence.points("figure3/*/l2-reg"), saved),
        ("l2-reg, Frobenius penalty", "saved curves", frobenius, saved),
        ("panel b", "saved curves of one run", panel_b, saved),
        ("panel b", "curves of 15 runs", panel_b, fifteen),
    ]
    if frobenius.keys() & fifteen.keys():
        label = "panel b, Frobenius penalty in l2-reg"
        comparisons.append((label, "curves of 15 runs", panel_b | frobenius, fifteen))
    kinds, rows = [near(evidence.values.rule), SPREAD, ""], []
    for ours, theirs, points, curves in comparisons:
        shared = points.keys() & curves.keys()
        if found := [evidence.agreement(points[key].scores, curves[key]) for key in shared]:
            rows.append([ours, theirs, str(len(found)), *(str(found.count(k)) for k in kinds)])
    header = ["ours", "theirs", "points", kinds[0], "within the spread", "differ"]
    note = "The first line follows the paper's text, and gives the verdicts of figure3.csv."
    return Grid.of_text("Figure 3 beside the authors' curves", header, rows, [note])
