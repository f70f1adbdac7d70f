"""Floods of the upper Danube, downloaded once and checked against their hash."""

import hashlib
import os
import shutil
import warnings
from http.client import HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import urlopen

import numpy as np
from sklearn.utils import Bunch

from skvario._utils.extras import require

_URL = (
    "https://raw.githubusercontent.com/sebastian-engelke/graphicalExtremes/"
    "5248c116cb0f9f73709cc7d0c4acaf8e4a008750/data/danube.rda"
)
_SHA256 = "9035302cb5770565c330909c193b407b769b1c59e97c503da8458c20d20dfc99"

_STATION_COLUMNS = {
    "RivNames": "river",
    "Lat": "latitude",
    "Long": "longitude",
    "PlotCoordX": "plot_x",
    "PlotCoordY": "plot_y",
}
_DESCRIPTION = """\
Declustered summer floods, in m³/s, at 31 gauges of the upper Danube, 1960 to 2010.

Measured by the Bavarian Environmental Agency, prepared by Asadi, Davison and Engelke
(2015), and published in the R package graphicalExtremes under GPL-3.
"""
# Seconds for which a server may be silent. scikit-learn's fetch_file waits for ever.
_TIMEOUT = 20


def fetch_danube(
    *,
    data_home: str | os.PathLike[str] | None = None,
    download_if_missing: bool = True,
    path: str | os.PathLike[str] | None = None,
) -> Bunch:
    """Load 428 summer floods at 31 gauges of the upper Danube.

    The file (1 MB) is downloaded once and checked against its hash. Reading it needs
    the ``datasets`` extra.

    Parameters
    ----------
    data_home : path, default=None
        Where ``danube.rda`` is kept; see `get_data_home`.
    download_if_missing : bool, default=True
        If False, a missing file is an error.
    path : path, default=None
        A copy of ``danube.rda`` to read instead. Nothing is downloaded or cached.

    Returns
    -------
    Bunch
        ``data``, also called ``events``: a data frame of discharges with a column for
        each gauge. ``years``: each event's year, for use as groups. ``stations``: a
        data frame of each gauge's river, latitude and longitude, and its place in a
        diagram of the river (``plot_x``, ``plot_y``). ``flow_edges``: pairs of column
        indices, upstream first. ``feature_names``, and the credits in ``DESCR``.

    Raises
    ------
    OSError
        If the file cannot be had, or is not the expected one. The message says where
        to put it.

    See Also
    --------
    get_data_home : Where the download is kept.
    """
    rdata, pandas = require("rdata", "datasets"), require("pandas", "datasets")
    if path is None:
        file = get_data_home(data_home) / "danube.rda"
        fetch_file(_URL, _SHA256, file, download_if_missing)
    else:
        file = Path(path).expanduser()
        if not has_hash(file, _SHA256):
            raise OSError(
                f"{file} has the wrong SHA-256 checksum. The right file is {_URL}."
            )

    with warnings.catch_warnings():  # tibbles are read as plain data frames
        warnings.filterwarnings("ignore", "Missing constructor", UserWarning)
        content = rdata.read_rda(file)["danube"]
    floods = content["data_clustered"]
    names = [f"station_{j + 1:02d}" for j in range(floods.shape[1])]
    events = pandas.DataFrame(np.asarray(floods), columns=names)
    stations = content["info"][list(_STATION_COLUMNS)].rename(columns=_STATION_COLUMNS)
    return Bunch(
        data=events,
        events=events,
        years=np.asarray(floods[floods.dims[0]]).astype(int),
        stations=stations.set_axis(names),
        flow_edges=np.asarray(content["flow_edges"]).astype(np.intp) - 1,
        feature_names=names,
        DESCR=_DESCRIPTION,
    )


def get_data_home(data_home: str | os.PathLike[str] | None = None) -> Path:
    """Return the folder in which downloads are kept.

    Parameters
    ----------
    data_home : path, default=None
        By default the ``SKVARIO_DATA`` environment variable, or ``~/skvario_data``.

    Returns
    -------
    Path

    See Also
    --------
    fetch_danube : Keeps its download there.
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
