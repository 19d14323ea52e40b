"""Drop the unused scripts of Thebe. Jupyter Book adds them twice, and browsers object."""

from typing import Any


def _drop(_app: Any, _page: str, _template: str, context: dict[str, Any], _tree: Any) -> None:
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes}"
    ]


def setup(app: Any) -> dict[str, bool]:
    app.connect("html-page-context", _drop, priority=900)
    return {"parallel_read_safe": True}
