"""What a user may say about a file."""

from dataclasses import dataclass

from abm_core.errors import InputError, known_name

TRANSFORMS = {"none": "Levels", "difference": "Differences", "log-returns": "Log returns"}
DECIMALS = {"point": "Point: 1,234.5", "comma": "Comma: 1.234,5"}
DATE_ORDERS = {"day-first": "Day first", "month-first": "Month first", "year-first": "Year first"}


class UnsettledError(InputError):
    """The file can be read in more than one way, until the field `choice` is given."""

    def __init__(self, problem: str, choice: str, values: str) -> None:
        super().__init__(f"{problem}: set {choice} to {values}.")
        self.problem, self.choice, self.values = problem, choice, values


@dataclass(frozen=True)
class Choices:
    """How to read a file. What is left empty is worked out from it; see `read_data`."""

    columns: tuple[str, ...] = ()
    transform: str = ""
    start: str = ""
    end: str = ""
    run: str = ""
    sheet: str = ""
    decimal: str = ""
    dates: str = ""
    missing: tuple[str, ...] = ()
    encoding: str = ""
    by: str = ""
    errors: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "decimal", {".": "point", ",": "comma"}.get(self.decimal, self.decimal)
        )
        for kind, value, known in (
            ("transform", self.transform, TRANSFORMS),
            ("decimal mark", self.decimal, DECIMALS),
            ("order of dates", self.dates, DATE_ORDERS),
        ):
            if value:
                known_name(kind, value, known)
