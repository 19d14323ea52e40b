"""The environment variables that fertutils reads."""

import os
from pathlib import Path

import pooch

_CACHE_GB = 5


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


def cache_limit() -> float:
    """The most bytes that cached fits may take, from `FERTUTILS_CACHE_GB`."""
    value = os.environ.get("FERTUTILS_CACHE_GB") or _CACHE_GB
    try:
        return float(value) * 1e9
    except ValueError:
        raise ValueError(f"FERTUTILS_CACHE_GB is {value!r}. Give a number, such as 5.") from None
