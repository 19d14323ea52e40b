"""The environment variables that fertutils reads."""

import os
from pathlib import Path

import pooch


def flag(name: str) -> bool:
    """Whether `FERTUTILS_<name>` is switched on."""
    value = os.environ.get(f"FERTUTILS_{name}", "")
    return value.strip().lower() not in {"", "0", "false", "no"}


def folder(name: str) -> Path | None:
    """The folder that `FERTUTILS_<name>` names, if it is set."""
    value = os.environ.get(f"FERTUTILS_{name}")
    return Path(value).expanduser() if value else None


def cache_folder() -> Path:
    """Where downloads and fits are kept."""
    return folder("CACHE") or Path(pooch.os_cache("fertutils"))
