"""A cache of files that are downloaded once and checked against their hash."""

import hashlib
import os
from http.client import HTTPException
from pathlib import Path

from sklearn import datasets


def get_data_home(data_home: str | os.PathLike[str] | None = None) -> Path:
    """Return the folder in which downloads are kept.

    Parameters
    ----------
    data_home : path, default=None
        By default the ``SKVARIO_DATA`` environment variable, or ``~/skvario_data``.

    Returns
    -------
    Path
    """
    return Path(
        data_home or os.environ.get("SKVARIO_DATA") or "~/skvario_data"
    ).expanduser()


def has_hash(path: Path, sha256: str) -> bool:
    """Tell whether a file is the expected one."""
    return hashlib.sha256(path.read_bytes()).hexdigest() == sha256


def fetch_file(url: str, sha256: str, target: Path, download_if_missing: bool) -> None:
    """See to it that `target` is the file with this hash."""
    if target.exists():
        if not has_hash(target, sha256):
            raise OSError(
                f"{target} does not have the expected SHA-256 checksum, {sha256}. "
                "Delete it, and it will be downloaded again."
            )
        return
    advice = f"Get {url} by other means and save it as {target}."
    if not download_if_missing:
        raise OSError(
            f"The file is not cached, and download_if_missing=False. {advice}"
        )

    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        datasets.fetch_file(url, target.parent, target.name, sha256, n_retries=1)
    except (OSError, HTTPException) as error:
        raise OSError(f"The download failed ({error}). {advice}") from error
