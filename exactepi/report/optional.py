"""Imports the optional extras, and says how to get them."""

from __future__ import annotations

import importlib
from types import ModuleType

from ..arithmetic.errors import ExactEpiError


class MissingExtraError(ExactEpiError, ImportError):
    """An optional package is not installed."""


def require_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f'this needs {package}; install it with: pip install "exactepi[{extra}]"'
        ) from error
