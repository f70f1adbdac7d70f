"""The one way in: any table to floats and labels, and labelled arguments."""

from skvario._tables._column_checks import (
    check_columns_vary,
    check_raw_columns,
    column_range,
    count_totals,
    find_gap_codes,
    warn_about_gap_codes,
)
from skvario._tables._fitted import (
    ColumnsMixin,
    SameColumnsMixin,
    read_transformed,
    record_columns,
    validate_table,
)
from skvario._tables._grid import (
    cell_labels,
    is_data_array,
    own_coordinates,
    row_dimensions,
    time_dimension,
    unstack,
)
from skvario._tables._labels import (
    NO_NAMES,
    align,
    align_matrix,
    align_rows,
    axis_labels,
    check_groups,
    date_column,
    find_columns,
    frame_labels,
    match,
    only_counts,
    or_indices,
)
from skvario._tables._levels import (
    Levels,
    by_column,
    check_years,
    column_index,
    labelled,
    read_levels,
    without,
)
from skvario._tables._output import lazy_output, with_values
from skvario._tables._read import (
    Columns,
    as_frame,
    count_rows,
    load,
    load_frame,
    read_table,
    take_rows,
)
