"""Plain functions on arrays: the simplex and variogram matrices."""

from skvario.geometry._completion import complete, deviance, laplacian
from skvario.geometry._conversions import (
    chi_to_variogram,
    covariance_to_variogram,
    precision_to_variogram,
    to_pairs,
    variogram_to_chi,
    variogram_to_covariance,
    variogram_to_precision,
)
from skvario.geometry._directions import (
    check_direction,
    check_directions,
    projection,
    sample_directions,
)
from skvario.geometry._mending import (
    LEAST_CHI,
    finite_variogram,
    mend,
    nearest_variogram,
)
from skvario.geometry._resistance import (
    least_mass_direction,
    point_cloud,
    resistance_curvature,
    resistance_radius,
)
from skvario.geometry._validity import (
    check_entries,
    check_symmetric,
    check_variogram,
    deflate,
    is_variogram,
)

__all__ = [
    "chi_to_variogram",
    "covariance_to_variogram",
    "is_variogram",
    "least_mass_direction",
    "nearest_variogram",
    "point_cloud",
    "precision_to_variogram",
    "projection",
    "resistance_curvature",
    "resistance_radius",
    "sample_directions",
    "variogram_to_chi",
    "variogram_to_covariance",
    "variogram_to_precision",
]
