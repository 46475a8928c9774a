"""Where the paper's text and numbers disagree: each claim, its evidence and a verdict."""

from collections.abc import Callable
from math import sqrt
from statistics import fmean
from typing import NamedTuple

from unshuffle.atomic import write_text
from unshuffle.replication.present.grid import Grid
from unshuffle.replication.present.values import Published, judge
from unshuffle.replication.records import Record
from unshuffle.replication.task import Task

# How far a number printed to two decimals may be from its source, if cut off rather than rounded.
PRINTED = 0.01


class NotRunError(LookupError):
    """A claim needs a run that this configuration or its data could not give."""


class Evidence:
    def __init__(self, task: Task) -> None:
        self.published, self._rule = Published(task.root), task.settings["verdict"]
        self.records = {
            path.removeprefix("results/").removesuffix(".json"): record
            for path, record in task.records.items()
            if record["status"] == "done"
        }

    def record(self, name: str) -> Record:
        if name not in self.records:
            raise NotRunError(name)
        return self.records[name]

    def shape(self, name: str) -> dict[str, int]:
        return dict(self.record(name)["data"]["shape"])

    def mean(self, name: str, metric: str) -> float:
        return float(self.record(name)["points"][0]["summary"][metric]["mean"])

    def pair(self, name: str) -> str:
        return f"({self.mean(name, 'r2'):.3f}, {self.mean(name, 'error'):.3f})"

    def printed_pair(self, row: str, method: str) -> str:
        return "({:.2f}, {:.2f})".format(
            *(self.published.table[row, method, key] for key in ("r2", "error"))
        )

    def agrees(self, name: str, row: str, method: str, metric: str) -> bool:
        """Whether a run reproduces some published cell, by the usual rule."""
        summary = self.record(name)["points"][0]["summary"][metric]
        printed = self.published.table[row, method, metric]
        return judge(summary["mean"], summary["sd"], printed, self._rule) == "reproduced"

    def curve(self, name: str) -> dict[int, float]:
        record = self.record(name)
        return {
            each["x"]: each["summary"][record["settings"]["metric"]]["mean"]
            for each in record["points"]
        }

    def curve_row(self, label: str, name: str, saved_as: str) -> tuple[list[str], float]:
        """A table row with a curve's mean height and its mean distance from a saved curve."""
        panel, curve = self.record(name)["settings"]["panel"], self.curve(name)
        saved = {x: self.published.curves.get((panel, saved_as, str(x))) for x in curve}
        gaps = [abs(curve[x] - height) for x, height in saved.items() if height is not None]
        if not gaps:
            raise NotRunError(f"{name} at the paper's points")
        return [label, f"{fmean(curve.values()):.3f}", f"{fmean(gaps):.3f}"], fmean(gaps)


class Finding(NamedTuple):
    verdict: str
    rows: list[list[str]]
    remark: str = ""


def _verdict(*parts: bool) -> str:
    return "confirmed" if all(parts) else "partly confirmed" if any(parts) else "refuted"


def sizes_and_metrics(evidence: Evidence) -> Finding:
    rows, parts = [], []
    for row, size in (("ames", "d"), ("air-qty-month-day", "m")):
        found, printed = (
            evidence.shape(f"table2/{row}/oracle")[size],
            evidence.published.shapes[row][size],
        )
        rows.append([f"{row}: {size}", str(found), str(printed)])
        parts.append(found != printed)
    r2, printed_r2 = (
        evidence.mean("table2/scm/oracle", "r2"),
        evidence.published.table["scm", "oracle", "r2"],
    )
    unsquared = 1 - sqrt(1 - r2)
    rows.append(
        [
            "scm oracle: r2 with squares, and as captioned",
            f"{r2:.3f}, {unsquared:.3f}",
            f"{printed_r2:.2f}",
        ]
    )
    parts.append(abs(r2 - printed_r2) < abs(unsquared - printed_r2))
    for method in ("rlus", "l2-reg", "altmin-r"):
        name = f"table2/air-qty-month-day/{method}"
        spectral, frobenius = (
            evidence.mean(name, metric) for metric in ("error", "error_frobenius")
        )
        error = evidence.published.table["air-qty-month-day", method, "error"]
        label = f"air-qty-month-day {method}: spectral error, and Frobenius as captioned"
        rows.append([label, f"{spectral:.3f}, {frobenius:.3f}", f"{error:.2f}"])
        parts.append(abs(spectral - error) < abs(frobenius - error))
    return Finding(_verdict(*parts), rows)


def impossible_cells(evidence: Evidence) -> Finding:
    rows, broken = [], set()
    for (row, method, metric), error in evidence.published.table.items():
        oracle = f"table2/{row}/oracle"
        if metric != "error" or (oracle not in evidence.records and row not in ("ftp", "ames")):
            continue
        data, best = evidence.record(oracle)["data"], evidence.mean(oracle, "r2")
        # For a matrix of rank at most m, ‖·‖₂ ≤ ‖·‖_F ≤ √m ‖·‖₂.
        ratio = data["oracle_norms"]["spectral"] / data["oracle_norms"]["frobenius"]
        high = best * (1 - (max(error - PRINTED, 0) * ratio) ** 2)
        low = best * (1 - data["shape"]["m"] * ((error + PRINTED) * ratio) ** 2)
        r2 = evidence.published.table[row, method, "r2"]
        if not low - PRINTED <= r2 <= high + PRINTED:
            broken.add((row, method))
            rows.append(
                [
                    f"{row} {method}",
                    f"r2 must lie in {low:.2f} to {high:.2f}",
                    evidence.printed_pair(row, method),
                ]
            )
    claimed = {("ames", "oracle"), ("ames", "l2-reg"), ("ftp", "rlus")}
    remark = "Every published cell of the rows that were run was tested; these are all that fail."
    return Finding(_verdict(*(cell in broken for cell in claimed)), rows, remark)


def swapped_cells(evidence: Evidence) -> Finding:
    methods = ("rlus", "l2-reg", "naive")
    rows = [
        [f"ames {name}", evidence.pair(f"table2/ames/{name}"), evidence.printed_pair("ames", name)]
        for name in methods
    ]
    verdict = _verdict(
        not evidence.agrees("table2/ames/rlus", "ames", "rlus", "r2"),
        evidence.agrees("table2/ames/rlus", "ames", "l2-reg", "r2"),
        *(
            evidence.agrees("table2/ames/l2-reg", "ames", "rlus", metric)
            for metric in ("r2", "error")
        ),
    )
    return Finding(
        verdict, rows, "A swap does not explain the printed error of 0.89, which claim 2 covers."
    )


def ftp_recipe(evidence: Evidence) -> Finding:
    runs = [
        ("this row's recipe", "altmin-r", "table2/ftp/altmin-r"),
        ("this row's recipe", "naive", "table2/ftp/naive"),
        ("latest recipe", "altmin-r", "disagreements/ftp-latest-altmin"),
        ("latest recipe", "naive", "disagreements/ftp-latest-naive"),
    ]
    rows = []
    for recipe, method, name in runs:
        sizes = "n = {n}, s = {s}, r_max = {r_max}".format(**evidence.shape(name))
        rows.append(
            [
                f"{method}, {recipe} ({sizes})",
                evidence.pair(name),
                evidence.printed_pair("ftp", method),
            ]
        )
    agreement = [evidence.agrees(name, "ftp", method, "r2") for _, method, name in runs]
    return Finding(_verdict(not agreement[0], agreement[1], agreement[2], not agreement[3]), rows)


def ames_rounds(evidence: Evidence) -> Finding:
    names = ("table2/ames/altmin-r", "disagreements/ames-ten-rounds")
    rounds = [evidence.record(name)["points"][0]["runs"][0]["n_iter"] for name in names]
    printed = evidence.printed_pair("ames", "altmin-r")
    rows = [
        [f"after {count} rounds", evidence.pair(name), printed]
        for name, count in zip(names, rounds, strict=True)
    ]
    error = evidence.published.table["ames", "altmin-r", "error"]
    early, late = (abs(evidence.mean(name, "error") - error) for name in names)
    return Finding(_verdict(rounds[0] < rounds[1], early > PRINTED, late <= PRINTED), rows)


def l2_penalty(evidence: Evidence) -> Finding:
    runs = {
        "Frobenius penalty": "disagreements/l2-frobenius",
        "row penalty": "figure3/d/l2-reg",
        "row penalty with 0.3 λ": "disagreements/l2-weaker",
    }
    rows, gaps = zip(
        *(evidence.curve_row(label, name, "l2-reg") for label, name in runs.items()), strict=True
    )
    frobenius, by_rows, weaker = (fmean(evidence.curve(name).values()) for name in runs.values())
    remark = (
        "Runs show which variant the saved curve follows; they cannot show what the authors' "
        "code says."
    )
    return Finding(
        _verdict(gaps[0] == min(gaps), by_rows < frobenius, weaker < by_rows), list(rows), remark
    )


def stochastic_replacement(evidence: Evidence) -> Finding:
    runs = {
        "stochastic-altmin, replacing y": "figure3/e/stochastic-altmin",
        "stochastic-altmin, keeping y": "disagreements/stochastic-keeping-y",
        "altmin-k": "figure3/e/altmin-k",
    }
    pairs = [evidence.curve_row(label, name, "stochastic-altmin") for label, name in runs.items()]
    replacing, keeping, altmin = (fmean(evidence.curve(name).values()) for name in runs.values())
    verdict = _verdict(pairs[0][1] < pairs[1][1], abs(keeping - altmin) < abs(keeping - replacing))
    return Finding(verdict, [row for row, _ in pairs])


def panel_d_noise(evidence: Evidence) -> Finding:
    rows, gaps = [], {"SNR 100": 0.0, "SNR 1e10": 0.0}
    for method, variant in (("spectral", "noise-free-spectral"), ("altmin-k", "noise-free-altmin")):
        for level, name in zip(
            gaps, (f"figure3/d/{method}", f"disagreements/{variant}"), strict=True
        ):
            row, gap = evidence.curve_row(f"{method}, {level}", name, method)
            rows.append(row)
            gaps[level] += gap / 2
    advantage = gaps["SNR 1e10"] - gaps["SNR 100"]
    if abs(advantage) < PRINTED:
        return Finding(
            "not decidable by a run",
            rows,
            "Both levels fit the saved curves equally, so the choice does not matter.",
        )
    return Finding(
        _verdict(advantage > 0),
        rows,
        "Runs show which level the saved curves follow, not what the script says.",
    )


def ames_rank(evidence: Evidence) -> Finding:
    runs = {
        "this machine's SVD, as in Table 2": "table2/ames/altmin-r",
        "another valid SVD": "disagreements/ames-other-svd",
        "only the 27 determined columns": "disagreements/ames-rank-27",
    }
    printed = evidence.printed_pair("ames", "altmin-r")
    rows = [
        [f"altmin-r with {label}", evidence.pair(name), printed] for label, name in runs.items()
    ]
    step = evidence.record("table2/ames/altmin-r")["data"]["steps"][-1]["parameters"]
    remark = f"The {step['components']} centred features have rank {step['rank']}."
    return Finding(_verdict(step["rank"] < step["components"]), rows, remark)


class Claim(NamedTuple):
    text: str
    test: Callable[[Evidence], Finding]
    needs: tuple[str, ...]  # parts of experiments' names
    header: tuple[str, str, str] = ("what", "this run", "published")


CURVES = ("curve", "mean over the panel", "mean distance from the saved curve")
CLAIMS = [
    Claim(
        "Two printed sizes are wrong, and the caption's metrics are not the computed ones",
        sizes_and_metrics,
        (
            "oracle",
            "air-qty-month-day/rlus",
            "air-qty-month-day/l2-reg",
            "air-qty-month-day/altmin-r",
        ),
    ),
    Claim(
        "Three cells break r2 = r2_oracle · (1 − error_frobenius²), so no run can match them",
        impossible_cells,
        ("oracle",),
    ),
    Claim(
        "The ames rlus and l2-reg cells look swapped",
        swapped_cells,
        ("ames/rlus", "ames/l2-reg", "ames/naive"),
    ),
    Claim(
        "ftp's altmin-r cell fits another recipe than the rest of its row",
        ftp_recipe,
        ("ftp/altmin-r", "ftp/naive", "ftp-latest"),
    ),
    Claim(
        "ames's altmin-r cell needs more rounds than the 1% stop rule allows",
        ames_rounds,
        ("ames/altmin-r", "ames-ten-rounds"),
    ),
    Claim(
        "The saved l2-reg curves follow a Frobenius penalty; the row penalty is better (panel d)",
        l2_penalty,
        ("d/l2-reg", "l2-frobenius", "l2-weaker"),
        CURVES,
    ),
    Claim(
        "stochastic-altmin's poor curve comes from replacing y (panel e)",
        stochastic_replacement,
        ("e/stochastic-altmin", "e/altmin-k", "stochastic-keeping-y"),
        CURVES,
    ),
    Claim(
        "Panel d was drawn at SNR 100, not at the 1e10 of the authors' latest script",
        panel_d_noise,
        ("d/spectral", "d/altmin-k", "noise-free"),
        CURVES,
    ),
    Claim(
        "The ames features are collinear, so two columns of its B are arbitrary",
        ames_rank,
        ("ames/altmin-r", "ames-other-svd", "ames-rank-27"),
    ),
]


def needed_experiments(names: list[str], number: int | None) -> list[str]:
    """Pick the experiments that one claim, or all of them, rest on."""
    needs = [
        need
        for claim in (CLAIMS[number - 1 : number] if number else CLAIMS)
        for need in claim.needs
    ]
    return [name for name in names if any(f"/{need}" in name for need in needs)]


def findings(task: Task, only: int | None = None) -> list[Grid]:
    evidence, grids = Evidence(task), []
    for number, claim in enumerate(CLAIMS, start=1):
        if only in (None, number):
            try:
                finding = claim.test(evidence)
            except NotRunError as error:
                finding = Finding("not run", [], f"It needs {error}.")
            note = (
                f"Verdict: {finding.verdict}. {finding.remark} Repeat with: snakemake --cores 8 "
                f"disagreement{number}"
            )
            grids.append(
                Grid.of_text(
                    f"{number}. {claim.text}",
                    list(claim.header),
                    finding.rows,
                    [" ".join(note.split())],
                )
            )
    return grids


def write_findings(task: Task) -> None:
    grids = findings(task, task.settings.get("number"))
    opening = (
        "# Where the paper and the evidence disagree\n\nPairs are (r2, error). Curves are on "
        "synthetic data.\n"
    )
    write_text(task.outputs[0], "\n".join([opening, *(grid.markdown(level=2) for grid in grids)]))
