"""Where the paper's text and numbers disagree. Each claim is a module, with its test."""

from fnmatch import fnmatchcase

from unshuffle.files.atomic import write_text
from unshuffle.replication.jobs.job import Job
from unshuffle.replication.present.disagreements import (
    ames_rank,
    ames_rounds,
    ftp_recipe,
    impossible_cells,
    l2_penalty,
    panel_d_noise,
    sizes_and_metrics,
    stochastic_replacement,
    swapped_cells,
)
from unshuffle.replication.present.disagreements.evidence import Evidence, Finding, NotRunError
from unshuffle.replication.present.grid import Grid
from unshuffle.replication.present.values import Presentation, Values

# A module's docstring is its claim, and NEEDS are patterns for the experiments that it rests on.
CLAIMS = {
    1: sizes_and_metrics,
    2: impossible_cells,
    3: swapped_cells,
    4: ftp_recipe,
    5: ames_rounds,
    6: l2_penalty,
    7: stochastic_replacement,
    8: panel_d_noise,
    9: ames_rank,
}


def needed_experiments(names: list[str], number: int | None) -> list[str]:
    needs = [need for each in ([number] if number else CLAIMS) for need in CLAIMS[each].NEEDS]
    return [name for name in names if any(fnmatchcase(name, need) for need in needs)]


def findings(values: Values) -> dict[int, Grid]:
    evidence, grids = Evidence(values), {}
    for number, claim in CLAIMS.items():
        try:
            verdict, rows, remark, header = claim.examine(evidence)
        except NotRunError as error:
            verdict, rows, remark, header = Finding("not run", [], f"It needs {error}.")
        repeat = f"Repeat with: snakemake --cores 8 disagreement{number}"
        note = " ".join(filter(None, [f"Verdict: {verdict}.", remark, repeat]))
        title = f"{number}. {str(claim.__doc__).removesuffix('.')}"
        grids[number] = Grid.of_text(title, list(header), rows, [note])
    return grids


def test_disagreements(job: Job, settings: Presentation) -> None:
    _write(job, *findings(Values.of(job, settings)).values())


def test_disagreement(job: Job, settings: Presentation) -> None:
    _write(job, findings(Values.of(job, settings))[int(job.outputs[0].stem)])


def _write(job: Job, *grids: Grid) -> None:
    note = "Pairs are (r2, error). Curves are on synthetic data."
    opening = Grid("Where the paper and the evidence disagree", [], [], [note]).markdown()
    write_text(job.outputs[0], "\n".join([opening, *(grid.markdown(level=2) for grid in grids)]))
