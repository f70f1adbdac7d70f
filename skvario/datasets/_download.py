"""A cache of files that are downloaded once and checked against their hash."""

import hashlib
import os
import shutil
from http.client import HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import urlopen

# Seconds for which a server may be silent. scikit-learn's fetch_file waits for ever.
_TIMEOUT = 20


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
    folder = data_home or os.environ.get("SKVARIO_DATA") or "~/skvario_data"
    return Path(folder).expanduser()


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
    try:  # the file is saved only once it is whole and right
        with TemporaryDirectory(dir=target.parent) as folder:
            part = Path(folder, target.name)
            with urlopen(url, timeout=_TIMEOUT) as response, part.open("wb") as file:
                shutil.copyfileobj(response, file)
                size = int(response.headers.get("Content-Length", 0))
                if file.tell() < size:
                    raise OSError(f"got only {file.tell()} out of {size} bytes")
            if not has_hash(part, sha256):
                raise OSError(f"its SHA-256 checksum is not {sha256}")
            part.replace(target)
    except (OSError, HTTPException) as error:
        raise OSError(f"The download failed ({error}). {advice}") from error
