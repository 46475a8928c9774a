import re
import venv
from importlib.metadata import distribution

from support.paths import REPOSITORY


def runtime_environment(folder, source=None):
    """Link the packages of envs/requirements.txt into a new environment; return its Python."""
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/*/site-packages"))
    pins = re.findall(r"^([\w-]+)==", (REPOSITORY / "envs/requirements.txt").read_text(), re.M)
    for package in map(distribution, pins):
        for name in {path.parts[0] for path in package.files} - {"..", "__pycache__"}:
            if not (packages / name).exists():
                (packages / name).symlink_to(package.locate_file(name))
    if source:
        (packages / "source.pth").write_text(f"{source}\n")
    return folder / "bin" / "python"
