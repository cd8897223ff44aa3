"""The statistics that a problem matches: built in or the user's own, of one output or of two."""

from abm_core.statistics.bound import Statistics
from abm_core.statistics.catalogue import CATALOGUE, PAIR_CATALOGUE
from abm_core.statistics.filters import BAND_PASSES, CYCLES, FILTERS, Filter
from abm_core.statistics.names import check_name
from abm_core.statistics.own import is_own, token_of

__all__ = [
    "BAND_PASSES",
    "CATALOGUE",
    "CYCLES",
    "FILTERS",
    "PAIR_CATALOGUE",
    "Filter",
    "Statistics",
    "check_name",
    "is_own",
    "token_of",
]
