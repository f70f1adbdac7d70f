"""The rows' times, their step, and the time that each column covers."""

from skvario._time._absences import warn_if_historic, warn_if_selected
from skvario._time._calendar import (
    EPISODES,
    MONTHS,
    N_DAYS,
    SEASON,
    Calendar,
    day_of,
    guess_rate,
    month_of,
    read_calendar,
)
from skvario._time._dates import DAYS_A_YEAR, Dates, only_values, read_dates
from skvario._time._steps import SLIP
from skvario._time._time_base import TimeBase, find_rate, find_time_base
