"""Where the workflow's files are, under its output folder."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Paths:
    root: Path

    def at(self, path: str) -> str:
        return (self.root / path).as_posix()

    def receipt(self, dataset: str) -> str:
        return self.at(f"results/sources/{dataset}.json")

    def present(self, dataset: str) -> str:
        """A mark that exists only if the dataset's file does."""
        return self.at(f"results/sources/{dataset}.present")

    def prepared(self, row: str) -> str:
        return self.at(f"data/prepared/{row}.npz")

    def record(self, name: str) -> str:
        return self.at(f"results/{name}.json")

    def records(self, names: Iterable[str]) -> list[str]:
        return list(map(self.record, names))

    def figure(self, name: str) -> str:
        return self.at(f"figures/{name}")

    def links(self, name: str) -> str:
        """An output of release 0.2's rules, which is now left empty."""
        return self.at(f"results/links/{name}.json")

    def log(self, name: str) -> str:
        return self.at(f"results/logs/{name}.log")
