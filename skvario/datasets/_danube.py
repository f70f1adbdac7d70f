"""Floods of the upper Danube."""

import os
import warnings
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch

from skvario._utils.extras import require
from skvario.datasets._download import fetch_file, get_data_home, has_hash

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
    """
    rdata, pandas = require("rdata", "datasets"), require("pandas", "datasets")
    if path is None:
        file = get_data_home(data_home) / "danube.rda"
        fetch_file(_URL, _SHA256, file, download_if_missing)
    elif not has_hash(file := Path(path).expanduser(), _SHA256):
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
