"""For pip. A ROS workspace builds with CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "snmpc_controller"
MANIFEST = ElementTree.parse("package.xml")


def requirements(file: str) -> list[str]:
    return [line for line in Path(file).read_text().splitlines() if line and line[0] != "#"]


def shared(*patterns: str) -> list[tuple[str, list[str]]]:
    return [
        (f"share/{NAME}/{path.parent}", [str(path)]) for pattern in patterns for path in sorted(Path().glob(pattern))
    ]


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10,<3.13",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "**/*.c", "**/*.h", "**/*.js", "**/*.xml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"lib/{NAME}", [f"scripts/{NAME}", "scripts/snmpc"]),
        *shared("config/**/*.yaml", "launch/*.py", "msg/**/*.msg", "msg/*.cmake"),
    ],
    install_requires=[
        *requirements("requirements.txt"),
        # ROS has no wheels for any other machine. There it comes from the user's own installation.
        *(f"{each}; platform_machine == 'x86_64'" for each in requirements("requirements-ros.txt")),
    ],
    extras_require={"postgresql": ["psycopg2-binary"], "test": requirements("requirements-test.txt")},
    entry_points={"console_scripts": [f"snmpc = {NAME}.__main__:main"]},
)
