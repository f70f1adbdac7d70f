"""The one way in: any table to floats and labels, and labelled arguments."""

from skvario._tables._column_checks import check_raw_columns
from skvario._tables._read import (
    check_columns_vary,
    column_range,
    read_table,
    read_transformed,
    validate_table,
)
