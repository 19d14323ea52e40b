"""Run chapters: `draft` in a copy under `_build/source`, or `full` in place."""

import argparse
import hashlib
import os
import re
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from tqdm import tqdm

from fertutils.sampling.cache import write_atomically

ROOT = Path(__file__).resolve().parent.parent
COPY = ROOT / "_build" / "source"
# Imports and compilation make many objects that last, so collecting often is wasted time.
_FEWER_COLLECTIONS = "--IPKernelApp.exec_lines=__import__('gc').set_threshold(100_000)"


def parts(root: Path) -> list[list[Path]]:
    """The notebooks of each part, in the order of the table of contents."""
    contents = yaml.safe_load((root / "_toc.yml").read_text())
    listed = [[root / f"{c['file']}.ipynb" for c in part["chapters"]] for part in contents["parts"]]
    return [[path for path in part if path.exists()] for part in listed]


def interleaved(by_part: list[list[Path]]) -> list[Path]:
    """Each part's chapters spread far apart, so that a fit is cached before the next needs it."""
    progress = {path: i / len(part) for part in by_part for i, path in enumerate(part)}
    return sorted(progress, key=progress.__getitem__)


def code_digest(notebook: Any) -> str:
    """Stored with the outputs, so that a test can tell when the code has moved on."""
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    return hashlib.sha256(code.encode()).hexdigest()


def run_chapter(path: Path, draft: bool) -> None:
    """Run a notebook, and replace it only when every cell has succeeded."""
    notebook = nbformat.read(path, as_version=4)
    started = time.monotonic()
    cells = sum(cell.cell_type == "code" for cell in notebook.cells)
    with tqdm(total=cells, desc=path.stem, unit="cell", leave=False) as bar:
        NotebookClient(
            notebook,
            timeout=None,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": path.parent}},
            extra_arguments=["--log-level=ERROR", *([_FEWER_COLLECTIONS] if draft else [])],
            shutdown_kernel="immediate" if draft else "graceful",
            on_cell_execute=lambda cell, **_: bar.set_postfix_str(cell.source.split("\n")[0][:50]),
            on_cell_executed=lambda **_: bar.update(),
        ).execute()
    for cell in notebook.cells:
        _prepare_for_page(cell)
    notebook.metadata["code_sha256"] = code_digest(notebook)
    write_atomically(path, nbformat.writes(notebook).encode(), b"\n")
    tqdm.write(f"{path.stem}: {time.monotonic() - started:.0f} s")


def _prepare_for_page(cell: Any) -> None:
    # A cell that only states computed numbers reads as prose.
    if re.match(r"(if [\w. ]+:\n    )?say\(", cell.source):
        cell.metadata["tags"] = sorted({*cell.metadata.get("tags", []), "remove-input", "prose"})
    # MyST-NB reads alt text from the cell, not from the output.
    for output in cell.get("outputs", []):
        if alt := output.get("metadata", {}).get("image/png", {}).get("alt"):
            cell.metadata["mystnb"] = {"image": {"alt": alt}}


def _copy_book() -> Path:
    shutil.rmtree(COPY, ignore_errors=True)
    shutil.copytree(ROOT / "book", COPY / "book")
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(ROOT / name, COPY)
    return COPY


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=["draft", "full"])
    parser.add_argument("chapter", nargs="?", help="a notebook's name, without .ipynb")
    arguments = parser.parse_args()
    draft = arguments.mode == "draft"
    names = [path.stem for part in parts(ROOT) for path in part]
    if arguments.chapter not in (None, *names):
        parser.error(f"there is no chapter {arguments.chapter!r}. Choose from: {', '.join(names)}")

    root = _copy_book() if draft else ROOT
    os.environ.update(
        FERTUTILS_DRAFT=str(int(draft)),
        FERTUTILS_STRICT=str(int(not draft)),
        FERTUTILS_QUIET="1",
        FERTUTILS_RESULTS=str(root / "book" / "results"),
    )

    listed = interleaved(parts(root)) if draft else [path for part in parts(root) for path in part]
    chosen = [path for path in listed if arguments.chapter in (None, path.stem)]
    try:
        # A draft mostly imports and compiles, on one core. A third keeps two cores from idling.
        with ThreadPoolExecutor(3) as pool:
            list((pool.map if draft else map)(partial(run_chapter, draft=draft), chosen))
    except CellExecutionError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
