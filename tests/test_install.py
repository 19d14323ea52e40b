"""What `pip install .` brings must be enough to import every module."""

import ast
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]

# The packages named on the command line are not found, as if they were not installed.
IMPORT_ALL = """
import importlib, pkgutil, sys
from importlib.machinery import PathFinder

class Hiding(PathFinder):
    @classmethod
    def find_spec(cls, name, *rest):
        return None if name in sys.argv else super().find_spec(name, *rest)

sys.meta_path[sys.meta_path.index(PathFinder)] = Hiding
import fertutils
for module in pkgutil.walk_packages(fertutils.__path__, "fertutils."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
        print(module.name)
"""


def with_their_dependencies(requirements):
    found, queue = set(), [Requirement(text) for text in requirements]
    while queue:
        wanted = queue.pop()
        for extra in {"", *wanted.extras}:
            if (key := (canonicalize_name(wanted.name), extra)) not in found:
                found.add(key)
                needs = map(Requirement, metadata.requires(wanted.name) or [])
                queue += [n for n in needs if not n.marker or n.marker.evaluate({"extra": extra})]
    return {name for name, _ in found}


def packages_outside(distributions):
    return {
        package
        for package, owners in metadata.packages_distributions().items()
        if not {*distributions, "fertutils"} & set(map(canonicalize_name, owners))
    }


def test_whatever_is_imported_is_declared():
    imported = set()
    for path in (ROOT / "fertutils").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    declared = {canonicalize_name(Requirement(text).name) for text in PROJECT["dependencies"]}
    assert "pandas" in imported
    assert sorted((imported - sys.stdlib_module_names) & packages_outside(declared)) == []


def test_every_module_imports_with_only_the_declared_dependencies():
    hidden = packages_outside(with_their_dependencies(PROJECT["dependencies"]))
    assert "pytest" in hidden
    hidden -= {"fertutils", *sys.stdlib_module_names}
    command = [sys.executable, "-c", IMPORT_ALL, *hidden]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "fertutils.chapter" in result.stdout.split()
