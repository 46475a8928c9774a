"""From the configuration to jobs: which records exist, and the settings of each.

A job's settings hold all that its result depends on and nothing else, code included. Snakemake
compares them between runs, so a change reruns exactly what it can affect.
"""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from unshuffle.methods import registry
from unshuffle.replication.config import Config
from unshuffle.replication.fingerprint import fingerprint

Settings = dict[str, Any]


def job(task: str, **settings: Any) -> str:
    """Return the settings of a call to `module:function` of this package, as JSON."""
    modules = [f"unshuffle.replication.{task.split(':')[0]}"]
    if settings.get("method", "oracle") != "oracle":
        modules.append(registry.module_name(settings["method"]))
    return json.dumps({"task": task, **settings, "code": fingerprint(*modules)})


class Plan:
    """`experiments` maps a record's name, its path under results/ less ".json", to its settings."""

    def __init__(self, config: Config) -> None:
        self.config = config
        datasets, chosen = config["datasets"], config["table2"]["datasets"]
        self.datasets: list[str] = list(datasets) if chosen == "all" else chosen
        self.sources = {name: _source(name, dataset) for name, dataset in datasets.items()}
        self.dataset_of = {row: name for name in datasets for row in datasets[name]["rows"]}
        self.recipes = {row: self._recipe(row, {}) for row in self.dataset_of}
        self.rows = [row for row, name in self.dataset_of.items() if name in self.datasets]
        for row, variant in config["disagreements"]["rows"].items():
            self.recipes[row] = self._recipe(variant["like"], variant)
            self.dataset_of[row] = self.dataset_of[variant["like"]]
        self.experiments = dict([*self._table(), *self._curves(), *self._variants()])

    def select(self, *groups: str, **wanted: list[str]) -> list[str]:
        """Name the experiments of some groups whose settings take one of the wanted values."""
        return [
            name
            for name, settings in self.experiments.items()
            if settings["group"] in groups
            and all(settings.get(key) in values for key, values in wanted.items())
        ]

    def _recipe(self, row: str, variant: Settings) -> Settings:
        dataset = self.config["datasets"][self.dataset_of[row]]
        merged = dataset | {"blocking": dataset["rows"][row]} | variant
        options = merged.get("options", {})
        if merged["recipe"] == "table":
            options = options | {"keys": merged["blocking"].get("columns", [])}
        return {
            "name": merged["recipe"],
            "options": options,
            "components": merged.get("components"),
            "null_directions": merged.get("null_directions", "svd"),
            "blocking": merged["blocking"],
        }

    def _table(self) -> Iterator[tuple[str, Settings]]:
        methods = {
            "table2": self.config["table2"]["methods"],
            "beyond": self.config["beyond"]["methods"],
        }
        for dataset in self.config["datasets"].values():
            for row in dataset["rows"]:
                for group, names in methods.items():
                    for method in names:
                        yield f"{group}/{row}/{method}", self._on_row(group, row, method)

    def _curves(self) -> Iterator[tuple[str, Settings]]:
        figure, beyond = self.config["figure3"], self.config["beyond"]
        for name, panel in figure["panels"].items():
            for method in panel["methods"]:
                settings = self._on_panel("figure3", name, method, panel["x"])
                if method in figure["one_job_a_point"]:
                    for x in panel["x"]:
                        yield f"figure3/{name}/{method}/{x}", settings | {"x": [x]}
                else:
                    yield f"figure3/{name}/{method}", settings
            more = [x for x in beyond["more_x"].get(name, []) if x not in panel["x"]]
            grids = dict.fromkeys(beyond["methods"], sorted(panel["x"] + more))
            grids |= {
                method: more for method in ("altmin-r", "altmin-k") if method in panel["methods"]
            }
            for method, grid in grids.items():
                if grid:
                    yield (
                        f"beyond/figure3{name}/{method}",
                        self._on_panel("beyond", name, method, grid),
                    )

    def _variants(self) -> Iterator[tuple[str, Settings]]:
        for name, run in self.config["disagreements"]["runs"].items():
            if "panel" in run:
                grid = self.config["figure3"]["panels"][run["panel"]]["x"]
                settings = self._on_panel("disagreements", run["panel"], run["method"], grid)
                settings["instance"]["snr"] = run.get("snr", settings["instance"]["snr"])
            elif self.dataset_of[run["row"]] in self.datasets:
                settings = self._on_row("disagreements", run["row"], run["method"])
            else:
                continue
            settings["options"] |= run.get("options", {})
            yield f"disagreements/{name}", settings

    def _common(self, group: str, method: str, runs: int) -> Settings:
        options = dict(self.config["methods"].get(method, {}))
        return {
            "group": group,
            "method": method,
            "options": options,
            "runs": runs,
            "seed": self.config["seed"],
        }

    def _on_row(self, group: str, row: str, method: str) -> Settings:
        table, dataset = self.config["table2"], self.config["datasets"][self.dataset_of[row]]
        settings = self._common(group, method, table["shuffles"])
        settings |= {"row": row, "synthetic": dataset.get("synthetic", False)}
        return settings | (
            {"max_variables": table["ds_plus_max_variables"]} if method == "ds-plus" else {}
        )

    def _on_panel(self, group: str, name: str, method: str, grid: list[int]) -> Settings:
        figure = self.config["figure3"]
        panel = figure["panels"][name]
        settings = self._common(group, method, figure["instances"])
        settings["options"] |= panel.get("options", {}).get(method, {})
        instance = {key: panel[key] for key in ("n", "d", "m", "design")} | {"snr": figure["snr"]}
        settings |= {"panel": name, "synthetic": True, "instance": instance, "x": grid}
        settings |= {"axis": panel["axis"], "metric": panel["metric"]}
        return settings | ({"rhos": figure["biconvex_rhos"]} if method == "biconvex" else {})


def _source(name: str, dataset: Settings) -> Settings:
    path = dataset.get("path") and os.path.relpath(Path(dataset["path"]).expanduser())
    return {
        "dataset": name,
        # A folder for each own file, since two of them may share a name.
        "file": f"{name}/{Path(path).name}" if path else dataset["file"],
        "path": path,
        "sha256": dataset.get("sha256"),
        "urls": [] if path else dataset["urls"],
    }
