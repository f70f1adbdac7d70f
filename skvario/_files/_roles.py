"""What the name of a column says of it."""

import re
from functools import lru_cache

STATION = "station|site|gauge|gage|location|stn|pegel|messstelle|estaci[oó]n"
_ROLES = {
    "date": r"date|date.?time|timestamp|(yyyy|aaaa)mm\w*|datum|mess_datum\w*|fecha",
    "time": "time|unix.*|epoch|hhmm|hrmn",
    "year": "year|yr|yyyy|jahr|année|annee|año|anno|jaar",
    "yy": "yy",
    "season": "season|saison|quarter|wy|(water|hydro[a-z]*).?year",
    "month": "month|mm|mo|monat|mois|mes|mese|maand",
    "day": "day|dd|dy|tag|jour|día|dia|giorno|dag",
    "doy": "doy|yday|jday|day.?of.?year|julian.?day",
    "hour": "hour|hh|hr|stunde|heure|hora",
    "minute": "minute",
    "station": rf"({STATION}|ticker|symbol|buoy|sta)s?.?(id|no|nr|number|code|name)?",
    "about": "(.*[ _])?(id|number)|code|name|souid|num_poste"
    r"|(lat(itude)?|lon(gitude)?|elevation|altitude)( \(.*\))?",
    "flag": r"\w+_(cd|attributes)|\w*flags?|qualifiers?|eor",
    "unnamed": r"unnamed: \d+",
}
TIME_ROLES = ("date", "year", "month", "day", "doy", "hour", "minute")


@lru_cache(2**14)
def role(name: object) -> str | None:
    """Return what a column's name stands for, such as ``"year"`` or ``"station"``."""
    # A zone may follow, and the USGS ends the name of a number in _nu.
    text = re.sub(r"[ _(]+(utc|gmt|[a-z][sd]t|nu)\)?$", "", str(name).lower())
    return next((r for r in _ROLES if re.fullmatch(_ROLES[r], text)), None)
