"""A model read as an economy."""

from calibration.economy.facts import Fact, Portrait, cycle, portrait, stylised_facts, us_facts

__all__ = ["Fact", "Portrait", "cycle", "portrait", "stylised_facts", "us_facts"]
