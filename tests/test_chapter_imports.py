"""People copy chapters, so a chapter may use only names that will stay supported."""

import ast
import importlib
from types import ModuleType

import nbformat
import pytest

from scripts.run_chapters import ROOT

API = (ROOT / "book" / "reference" / "api.md").read_text()
# Their code is still that of the last release. Take a chapter off this list when it is rerun.
ON_RELEASED_PATHS = {
    "sources",
    "uncertain-past",
    "calibration",
    "pooling",
    "family-size",
    "choosing-weight",
}


def private_names(code):
    tree, modules, used = ast.parse(code), {}, []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fertutils"):
            for alias in node.names:
                if isinstance(
                    getattr(__import__(node.module, fromlist=[alias.name]), alias.name), ModuleType
                ):
                    modules[alias.asname or alias.name] = f"{node.module}.{alias.name}"
                else:
                    used.append((node.module, alias.name))
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in modules:
            used.append((modules[node.value.id], node.attr))
    return {
        f"{module}.{name}"
        for module, name in used
        if f"automodule:: {module}\n" not in API
        or name not in importlib.import_module(module).__all__
    }


def test_private_names_are_noticed():
    code = (
        "from fertutils import tfr\nfrom fertutils.tfr.series import checked\ntfr.fit, tfr.series"
    )
    assert private_names(code) == {"fertutils.tfr.series", "fertutils.tfr.series.checked"}


@pytest.mark.parametrize("path", sorted(ROOT.glob("book/*/*.ipynb")), ids=lambda path: path.stem)
def test_a_chapter_uses_only_public_names(path, request):
    if path.stem in ON_RELEASED_PATHS:
        request.applymarker(pytest.mark.xfail(reason="imports a released path", strict=True))
    cells = nbformat.read(path, as_version=4).cells
    assert private_names("\n".join(c.source for c in cells if c.cell_type == "code")) == set()
