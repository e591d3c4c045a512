"""Where shipped files are found, and where builds are kept."""

import fcntl
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from snmpc_controller.controller.errors import BuildError

NODE_NAME = "snmpc_controller"
WATCHDOG_SUFFIX = "_watchdog"  # after the name of the node that it watches
CONTROLLER = Path(__file__).parent
PACKAGE = CONTROLLER.parent
# Holds the generated `msg`. It is no importable name, so that it adds to our package and never stands in for it.
GENERATED = f"{PACKAGE.name}-generated"


def share_folder() -> Path:
    """The folder that holds `config/` and `msg/`: the checkout, or the installed share folder."""
    if (PACKAGE.parent / "package.xml").exists():
        return PACKAGE.parent
    for prefix in PACKAGE.parents:
        if (share := prefix / "share" / "snmpc_controller").is_dir():
            return share
    raise BuildError(f"no share/snmpc_controller above {PACKAGE}: reinstall the package")


def version() -> str:
    return ElementTree.parse(share_folder() / "package.xml").findtext("version", "unknown")


def interpreter() -> str:
    """The Python that has our libraries: the one that colcon built with, or else this one."""
    noted = share_folder() / "prebuilt" / "interpreter"
    return noted.read_text().strip() if noted.exists() else sys.executable


def venv_folder() -> Path | None:
    """Our folder inside the running virtual environment, if there is one."""
    return Path(sys.prefix) / "var" / "snmpc_controller" if sys.prefix != sys.base_prefix else None


def _user_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "snmpc_controller"


def build_folder() -> Path:
    """Where a new build goes."""
    if chosen := os.environ.get("SNMPC_BUILD_DIR"):
        return Path(chosen).absolute()
    venv = venv_folder()
    return venv if venv and os.access(sys.prefix, os.W_OK) else _user_folder()


def builds(name: str) -> list[Path]:
    """The finished builds of that name. `SNMPC_BUILD_DIR`, when set, is the only place searched."""
    folders: list[Path | None] = [build_folder()]
    if not os.environ.get("SNMPC_BUILD_DIR"):
        folders += [venv_folder(), _user_folder(), share_folder() / "prebuilt"]
    return [folder / name for folder in dict.fromkeys(folders) if folder and (folder / name).is_dir()]


def put_in_place(result: Path, target: Path) -> None:
    """An unsound build makes way. It ends beside `result`, in a scratch folder that is about to go."""
    try:
        if target.exists():
            target.rename(result.with_name("replaced"))
        result.rename(target)
    except OSError as error:
        raise BuildError(f"cannot replace {target} ({error.strerror}): remove it, or set SNMPC_BUILD_DIR") from error


@contextmanager
def build_lock(name: str) -> Iterator[Path]:
    """Yield the build folder while no other process is building `name` in it."""
    folder = build_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / f".{name}.lock").open("w")
    except OSError as error:
        raise BuildError(
            f"cannot write to {folder} ({error.strerror}): set SNMPC_BUILD_DIR to a writable folder"
        ) from error
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield folder
