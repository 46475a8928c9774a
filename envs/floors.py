"""Print the oldest versions that pyproject.toml allows, as pins."""

import tomllib
from itertools import chain
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
floors = chain(project["dependencies"], *project["optional-dependencies"].values())
print(*sorted({floor.partition(",")[0].replace(">=", "==") for floor in floors}), sep="\n")
