"""Exact computation on stochastic SIR epidemics: one model, every arithmetic.

The names in ``__all__``, and their attributes without an underscore, are the public interface.
"""

import importlib as _importlib
import pkgutil as _pkgutil

from . import _exports
from .arithmetic.ball import Ball
from .arithmetic.errors import (
    ExactEpiError,
    LimitError,
    NoClosedFormError,
    ParameterError,
    PrecisionError,
)
from .arithmetic.numbers import rate_from_probability
from .arithmetic.quantity import Quantity
from .distributions.counts import Binomial, Geometric, NegativeBinomial, Poisson, PositivePoisson
from .distributions.laplace_transform import LaplaceTransform
from .distributions.periods import Constant, DiscretePeriod, Exponential, Gamma, Uniform
from .distributions.power_law import PowerLaw
from .gontcharoff import gontcharoff
from .groups.household import Household
from .models.households import HouseholdsModel
from .models.network_households import NetworkHouseholdsModel

__version__ = "0.1.0"

__all__ = [
    "Ball",
    "Binomial",
    "Constant",
    "DiscretePeriod",
    "ExactEpiError",
    "Exponential",
    "Gamma",
    "Geometric",
    "Household",
    "HouseholdsModel",
    "LaplaceTransform",
    "LimitError",
    "NegativeBinomial",
    "NetworkHouseholdsModel",
    "NoClosedFormError",
    "ParameterError",
    "Poisson",
    "PositivePoisson",
    "PowerLaw",
    "PrecisionError",
    "Quantity",
    "Uniform",
    "gontcharoff",
    "rate_from_probability",
]

for _area in _pkgutil.iter_modules(_exports.__path__):
    _module = _importlib.import_module(f"{_exports.__name__}.{_area.name}")
    globals().update({_name: getattr(_module, _name) for _name in _module.__all__})
    __all__.extend(_module.__all__)
