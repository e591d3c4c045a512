"""Build the message packages that are not installed, and make them importable.

Other projects' are built from `msg/autoware` and `msg/ros` only where the real ones are absent. They go to the end of
the search path, so that a workspace which is sourced later still wins.
"""

import hashlib
import importlib
import importlib.machinery
import importlib.util
import os
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import snmpc_controller
from snmpc_controller.controller.errors import BuildError
from snmpc_controller.controller.locations import GENERATED, build_lock, put_in_place, share_folder, venv_folder
from snmpc_controller.controller.native import toolchain
from snmpc_controller.controller.native.seal import find_build, flaw, seal, why_not_found

_OWN = "snmpc_controller"
_MARKER = "built_by_snmpc"
_PACKAGE_XML = (
    '<package format="3"><name>{}</name><version>0.0.0</version><description>Messages</description>'
    '<maintainer email="none@example.invalid">snmpc_controller</maintainer><license>Apache-2.0</license>'
    "<member_of_group>rosidl_interface_packages</member_of_group></package>"
)
# ROS loads type support by file name, which works off LD_LIBRARY_PATH only once it is in memory.
_PRELOAD = """import ctypes as _ctypes, glob as _glob, os as _os
for _path in _glob.glob(_glob.escape(_os.path.dirname(__file__)) + "/../../../lib/lib{}__rosidl_*.so"):
    _ctypes.CDLL(_path)
"""


def definitions() -> dict[str, list[Path]]:
    folder = share_folder() / "msg"
    stand_ins = {package.name: sorted(package.glob("*.msg")) for package in sorted(folder.glob("*/*_msgs"))}
    return stand_ins | {_OWN: sorted(folder.glob("*.msg"))}


def _installed_elsewhere(package: str) -> bool:
    if package == _OWN:
        spec = importlib.machinery.PathFinder.find_spec("msg", snmpc_controller.__path__)
    else:
        spec = importlib.util.find_spec(package)
    return bool(spec and spec.origin and not any((up / _MARKER).exists() for up in Path(spec.origin).parents))


def missing_packages() -> list[str]:
    return [package for package in definitions() if not _installed_elsewhere(package)]


def _build_name(packages: list[str]) -> str:
    rclpy = importlib.util.find_spec("rclpy")
    if rclpy is None:
        raise BuildError("rclpy is not installed: source a ROS 2 workspace, or install the package with pip")
    digest = hashlib.sha256(f"{sys.version_info[:2]} {rclpy.origin}".encode() + Path(__file__).read_bytes())
    digest.update((share_folder() / "msg" / "messages.cmake").read_bytes())
    for package in packages:
        digest.update(package.encode() + b"".join(path.read_bytes() for path in definitions()[package]))
    return f"messages-{digest.hexdigest()[:16]}"


def _on_the_path(packages: list[str]) -> Path | None:
    """A build with these, and perhaps more: a workspace may build some of the real ones after us."""
    wanted = {_build_name([each]) for each in packages}
    markers = (Path(entry).parent / _MARKER for entry in sys.path)
    found = (each.parent for each in markers if each.exists() and wanted <= set(each.read_text().split()))
    return next((folder for folder in found if not flaw(folder)), None)


def ensure_messages(announce: Callable[[str], object] | None = None) -> Path | None:
    """Make every message type importable in this process. Without `announce`, nothing is built."""
    packages = missing_packages()
    if not packages:
        return None
    name = _build_name(packages)
    prefix = find_build(name) or _on_the_path(packages)
    if prefix is None:
        why = why_not_found(name)
        if announce is None:
            raise BuildError(f"{why or 'the message types are not built'}: run `snmpc build`")
        announce(f"Building {len(packages)} message packages" + (f" again, because {why}" if why else ", once"))
        prefix = _build(name, packages)
    stale = [entry for entry in sys.path if (Path(entry).parent / _MARKER).exists()]
    sys.path[:] = [*(entry for entry in sys.path if entry not in stale), str(prefix / "python")]
    own = [entry for entry in snmpc_controller.__path__ if str(Path(entry).parent) not in stale]
    snmpc_controller.__path__[:] = [*own, str(prefix / "python" / GENERATED)]
    importlib.invalidate_caches()
    if announce and prefix.parent == venv_folder() and str(prefix / "python") not in stale:
        # Other programs of this virtual environment can then import them too.
        (Path(sysconfig.get_path("purelib")) / "snmpc_controller_messages.pth").write_text(f"{prefix / 'python'}\n")
    return prefix


def _build(name: str, packages: list[str]) -> Path:
    toolchain.compiler("CXX", "c++", "g++", "clang++")
    toolchain.compiler("CC", "cc", "gcc", "clang")
    cmake = shutil.which("cmake", path=os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")]))
    if cmake is None or not shutil.which("make"):
        raise BuildError(f"{'make' if cmake else 'cmake'} is not installed, and building the message types needs it")
    with build_lock(name) as folder:
        if not find_build(name):
            with (
                tempfile.TemporaryDirectory(prefix="snmpc-") as scratch,
                tempfile.TemporaryDirectory(dir=folder) as staging,
            ):
                prefix = Path(staging) / "prefix"
                log = folder / f"{name}.log"
                with ThreadPoolExecutor(os.cpu_count()) as pool:
                    list(pool.map(lambda each: _build_package(cmake, each, Path(scratch), prefix, log), packages))
                (prefix / _MARKER).write_text("\n".join(_build_name([package]) for package in packages))
                seal(prefix)
                put_in_place(prefix, folder / name)
    return folder / name


def _build_package(cmake: str, package: str, scratch: Path, prefix: Path, log: Path) -> None:
    source = scratch / package
    (source / "msg").mkdir(parents=True)
    for path in definitions()[package]:
        shutil.copy(path, source / "msg")
    shutil.copy(share_folder() / "msg" / "messages.cmake", source)
    (source / "package.xml").write_text(_PACKAGE_XML.format(package))
    (source / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.21)\nproject({package})\ninclude(messages.cmake)\nament_package()\n"
    )
    search = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    has_ros_wheels = (Path(sys.prefix) / "share" / "ament_cmake").exists()
    search = [*filter(None, search), *([sys.prefix] if has_ros_wheels else [])]
    env = {name: value for name, value in os.environ.items() if name not in ("MAKEFLAGS", "DESTDIR")}
    env["AMENT_PREFIX_PATH"] = os.pathsep.join(search)
    settings = {
        "CMAKE_INSTALL_PREFIX": prefix,
        "CMAKE_PREFIX_PATH": ";".join(search),
        "CMAKE_INSTALL_RPATH": "$ORIGIN;$ORIGIN/../../lib",
        "Python3_EXECUTABLE": sys.executable,
        "PYTHON_EXECUTABLE": sys.executable,
        "PYTHON_INSTALL_DIR": "python",
        "BUILD_TESTING": "OFF",
        "ONLY_FOR_PYTHON": "ON" if search == [sys.prefix] else "OFF",
    }
    configure = ["-S", ".", "-B", "build", *(f"-D{name}={value}" for name, value in settings.items())]
    for arguments in (configure, ["--build", "build"], ["--install", "build"]):
        toolchain.run(f"building {package}", [cmake, *arguments], source, log, env)
    module = prefix / "python" / package / "msg" / "__init__.py"
    module.write_text(_PRELOAD.format(package) + module.read_text())
    if package == _OWN:
        (prefix / "python" / package).rename(prefix / "python" / GENERATED)
        for entry in [*prefix.glob(f"python/{package}-*.egg-info"), prefix / "share" / package]:
            shutil.rmtree(entry)
