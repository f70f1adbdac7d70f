"""What the name of a column says of it."""

import re
from functools import lru_cache

STATION = "station|site|gauge|gage|location|stn|pegel|messstelle|estaci[oó]n"
_ROLES = {
    "date": r"date|date.?time|timestamp|(yyyy|aaaa)mm\w*|datum|mess_datum\w*|fecha",
    "time": "time|unix.*|epoch|hhmm|hrmn",
    "year": "year|yr|yyyy|jahr|ann[ée]e|a[ñn]n?o|jaar|år|rok|vuosi",
    "season": "season|saison|quarter|wy|(water|hydro[a-z]*).?year",
    "month": "month|mm|mo|monat|mois|m[eê]se?|maand|må?n[ae]d",
    "day": "day|dd|dy|tag|jour|día|dia|giorno|dag",
    "doy": "doy|yday|jday|day.?of.?year|julian.?day",
    "hour": "hour|hh|hr|stunde|heure|h?ora|uur",
    "minute": "minut[eo]?",
    "second": "second",
    "station": rf"({STATION}|ticker|symbol|buoy|sta)s?.?(id|no|nr|number|code|name)?",
    "about": "(.*[ _])?(id|number)|code|name|souid|num_poste"
    r"|(lat(itude)?|lon(gitude)?|elevation|altitude)( \(.*\))?",
    "flag": r".+_(cd|attributes)|.*(flags?|qualifiers?|quality.?code)|(.*[ _])?qc|eor",
    "unnamed": r"unnamed: \d+",
}
TIME_ROLES = ("date", "year", "month", "day", "doy", "hour", "minute")
# Words around a name: which time it is, or its zone. The USGS ends a number's in _nu.
_WHICH = "start|begin|end|local|obs|utc|gmt|[a-z][sd]t|nu"


@lru_cache(2**14)
def role(name: object) -> str | None:
    """Return what a column's name stands for, such as ``"year"`` or ``"station"``."""
    text = re.sub(rf"^({_WHICH})[ _]|[ _(]+({_WHICH})\)?$", "", str(name).lower())
    return next((r for r in _ROLES if re.fullmatch(_ROLES[r], text)), None)
