"""Public names."""

from ..inference.data import example_households, read_households
from ..inference.fit import fit_households
from ..inference.result import HouseholdFit
from ..vaccination.campaign import Vaccination
from ..vaccination.population import VaccinatedModel
from ..vaccination.schemes import VaccinationStrategy
from ..vaccination.vaccines import AllOrNothingVaccine, NonRandomVaccine

__all__ = [
    "AllOrNothingVaccine",
    "HouseholdFit",
    "NonRandomVaccine",
    "VaccinatedModel",
    "Vaccination",
    "VaccinationStrategy",
    "example_households",
    "fit_households",
    "read_households",
]
