"""The declared lower bounds of the dependencies are versions that work."""

import json
import os
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parent.parent
OLDEST_PYTHON = (3, 11)


def requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    listed = (Requirement(line) for group in groups for line in group)
    return [requirement for requirement in listed if requirement.name != "braidql"]


def lower_bound(requirement):
    bounds = [Version(part.version) for part in requirement.specifier if part.operator == ">="]
    return max(bounds, default=None)


def needed(**system):
    return {
        canonicalize_name(requirement.name): requirement
        for requirement in requirements()
        if not requirement.marker or requirement.marker.evaluate(system)
    }


def test_every_dependency_has_a_lower_bound():
    assert [str(entry) for entry in requirements() if lower_bound(entry) is None] == []


@pytest.mark.parametrize(
    ("system", "machine", "python", "pfapack", "new_numba"),
    [
        ("linux", "x86_64", "3.11", True, True),
        ("linux", "x86_64", "3.14", False, True),
        ("linux", "aarch64", "3.12", False, True),
        ("win32", "AMD64", "3.13", True, True),
        ("darwin", "arm64", "3.12", False, True),
        ("darwin", "x86_64", "3.12", False, False),
    ],
)
def test_no_system_is_asked_for_what_has_no_wheel_there(
    system, machine, python, pfapack, new_numba
):
    asked = needed(sys_platform=system, platform_machine=machine, python_version=python)
    assert ("pfapack" in asked) == pfapack
    assert "0.62.1" in asked["numba"].specifier
    assert ("0.63" in asked["numba"].specifier) == new_numba


@pytest.mark.parametrize(
    ("system", "machine", "wheels"),
    [("linux", "aarch64", False), ("linux", "x86_64", True), ("darwin", "arm64", True)],
)
def test_the_tests_ask_for_stim_and_its_decoders_where_they_have_wheels(system, machine, wheels):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    asked, waiting = set(), list(extras["test"])
    while waiting:
        entry = Requirement(waiting.pop())
        if entry.name == "braidql":
            waiting += [line for extra in entry.extras for line in extras[extra]]
        elif not entry.marker or entry.marker.evaluate(
            {"sys_platform": system, "platform_machine": machine}
        ):
            asked.add(entry.name)
    assert {name in asked for name in ("stim", "sinter", "pymatching", "stimbposd")} == {wheels}


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info[:2] != OLDEST_PYTHON, reason="old wheels need an old Python")
def test_the_tests_pass_on_the_lowest_versions(tmp_path):
    """BRAIDQL_LOWEST_TESTS holds pytest's arguments, for a run of less than all the tests."""
    environment = tmp_path / "lowest"
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

    def uv(*arguments):
        command = [sys.executable, "-m", "uv", *map(str, arguments)]
        return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout

    uv("venv", "--python", sys.executable, environment)
    lowest = ["--resolution", "lowest-direct", "-r", "pyproject.toml", "--all-extras"]
    uv("pip", "install", "--python", python, *lowest)
    uv("pip", "install", "--python", python, "--no-deps", "--editable", ".")

    # A bound that the others rule out would otherwise go untested.
    listed = json.loads(uv("pip", "list", "--python", python, "--format", "json"))
    installed = {canonicalize_name(entry["name"]): Version(entry["version"]) for entry in listed}
    bounds = {name: lower_bound(requirement) for name, requirement in needed().items()}
    assert {name: installed[name] for name in bounds} == bounds

    arguments = shlex.split(os.environ.get("BRAIDQL_LOWEST_TESTS", "-n auto"))
    variables = {name: value for name, value in os.environ.items() if "PYTEST" not in name}
    variables["PATH"] = f"{python.parent}{os.pathsep}{os.environ['PATH']}"
    command = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments]
    assert subprocess.run(command, cwd=ROOT, env=variables).returncode == 0
