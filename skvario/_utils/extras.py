"""Importing optional dependencies when they are first needed."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import a module, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.split('.')[0]}. In a clone of skvario, run "
            f'pip install ".[{extra}]".'
        ) from error


def data_frame(*args: Any, **kwargs: Any) -> Any:
    """Return a ``pandas.DataFrame``, or say which extra brings pandas."""
    return require("pandas", "datasets").DataFrame(*args, **kwargs)
