"""One method on the synthetic instances of one curve."""

import numpy as np

from unshuffle.replication.experiments.synthetic import draw_instance
from unshuffle.replication.experiments.trial import Trial, full_options
from unshuffle.replication.job import Job
from unshuffle.replication.records.runs import CurveRecord, Point, Run
from unshuffle.replication.records.settings import CurveSettings
from unshuffle.replication.records.storage import write_record
from unshuffle.results.fit_result import Fit


def fit_curve(job: Job, settings: CurveSettings) -> None:
    record = CurveRecord(
        settings=settings,
        options=full_options(settings),
        status="done",
        data=None,
        points=[curve_point(settings, x) for x in settings.x],
        provenance=job.provenance(),
    )
    write_record(job.output("record"), record)


def curve_point(settings: CurveSettings, x: int) -> Point:
    runs, rule = [], settings.give_up
    for number in range(settings.runs):
        runs.append(_run(settings, x, number))
        least = min(run.scores["hamming"] for run in runs)
        if rule and len(runs) == rule.after and least > rule.hamming:
            break
    return Point.of(x, runs)


def _run(settings: CurveSettings, x: int, number: int) -> Run:
    trial = Trial(settings, settings.panel, x, number)
    sizes = dict([*settings.instance, (settings.axis, x)])
    instance = draw_instance(trial.data_seed, **sizes)

    def score(result: Fit) -> dict[str, float]:
        return {
            "hamming": float(np.mean(result.pairing != instance.pairing)),
            "distance": float(np.linalg.norm(result.coef - instance.coef)),
        }

    tried: list[Run] = []
    for options in _granted(settings, x):
        tried.append(trial.run(instance[:3], score, **options))
        if tried[-1].scores["hamming"] == 0:
            break
    best = min(tried, key=lambda run: run.scores["hamming"])
    best.seconds = round(sum(run.seconds for run in tried), 4)
    return best


def _granted(settings: CurveSettings, x: int) -> list[dict[str, float]]:
    """What the paper's experiments grant two baselines: the best ρ in hindsight, and the true k."""
    if settings.rhos:
        return [{"rho": rho} for rho in settings.rhos]
    return [{"k": x} if settings.method == "ds-plus" and settings.axis == "k" else {}]
