"""The only code that uses the network."""

from pathlib import Path

import pandas as pd
import pooch
import requests

from fertutils import settings
from fertutils.data.catalogue import available, catalogue, download_folder

_TIMEOUT_SECONDS = 5


def fetch(files: pd.DataFrame | None = None) -> dict[str, str]:
    """Download the catalogue's missing or damaged files. Returns why any is still missing."""
    files = catalogue() if files is None else files
    blocked = "FERTUTILS_OFFLINE is set" if settings.flag("OFFLINE") else ""
    missing = {}
    for name, file in files.iterrows():
        target = download_folder() / str(name)
        if file["url"] and target.is_file() and pooch.file_hash(str(target)) != file["sha256"]:
            target.replace(target.with_name(f"{target.name}.damaged"))
        if available(str(name)):
            continue
        reason = blocked if file["url"] else f"it must be downloaded by hand from {file['site']}"
        if not reason:
            try:
                _download(file["url"], file["sha256"], target)
            except (requests.ConnectionError, requests.Timeout):
                reason = blocked = "the server cannot be reached"  # One wait serves all files.
            except requests.RequestException as error:
                reason = f"the download failed ({error})"
            except ValueError:
                reason = "the download does not match its checksum"
        if reason:
            missing[str(name)] = reason
    return missing


def _download(url: str, sha256: str, target: Path) -> None:
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    pooch.retrieve(url, sha256, fname=target.name, path=target.parent, downloader=downloader)
