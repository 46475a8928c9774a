"""The mean and standard deviation of a point's runs."""

from statistics import fmean, stdev

from unshuffle.replication.records import Record


def summarise(x: int | None, runs: list[Record]) -> Record:
    summary = {}
    for metric in runs[0]["scores"]:
        values = [run["scores"][metric] for run in runs]
        summary[metric] = {"mean": fmean(values), "sd": stdev(values) if len(values) > 1 else 0.0}
    return {"x": x, "summary": summary, "runs": runs}
