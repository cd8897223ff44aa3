"""A model's inputs: real, whole-number, choice or constant. In an array each is one number."""

from dataclasses import dataclass

from abm_core.errors import InputError, finite_number, known_name, quoted

Value = float | int | bool | str | None  # as a user writes it, and as a model is given it
SCALES = ("linear", "log")


@dataclass(frozen=True)
class Parameter:
    """One input of a model, with the range in which it is searched.

    In an array of points a choice is its index, so its `low` is 0, and its `high` and `default`
    are indices too.

    Attributes:
        name: what `free`, `fixed` and `bounds` call it.
        low, high: its bounds, unless a problem gives others.
        default: its value while it is not free, unless a problem fixes another.
        symbol: how an axis writes it; by default the name.
        meaning: a few words, shown beside the symbol.
        group: a heading, such as a sector, under which a long list is folded.
        scale: "linear" or "log": that on which it is searched, drawn and scored for loss.
        integer: whether it takes whole numbers only.
        choices: the values that it can take, if they are a list in no order.
        constant: whether it can never be free. A problem may still fix another value.

    Example:
        >>> from fitscape import Parameter
        >>> Parameter("alpha", 0, 1, 0.5, meaning="persistence").label
        'alpha · persistence'
        >>> Parameter("network", 0, 1, 0, choices=("ring", "grid")).value(1.0)
        'grid'
    """

    name: str
    low: float
    high: float
    default: float
    symbol: str = ""
    meaning: str = ""
    group: str = ""
    scale: str = "linear"
    integer: bool = False
    choices: tuple[Value, ...] = ()
    constant: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "choices", tuple(self.choices))
        if known_name("scale", self.scale, SCALES) == "log" and (self.choices or self.low <= 0):
            cause = "is a choice" if self.choices else f"reaches down to {self.low:g}"
            raise InputError(
                f"{quoted(self.name)} {cause}, so it has no log scale: "
                "give it bounds above 0, or keep it linear."
            )
        if self.choices and (self.low, self.high) != (0, len(self.choices) - 1):
            raise InputError(f"{quoted(self.name)} is a choice, so its bounds cannot be changed.")
        if self.discrete and any(end % 1 for end in (self.low, self.high, self.default)):
            raise InputError(
                f"{quoted(self.name)} takes whole numbers, so its bounds and default must be whole."
            )

    @property
    def label(self) -> str:
        """The symbol and the meaning, as an axis shows them."""
        symbol = self.symbol or self.name
        return f"{symbol} · {self.meaning}" if self.meaning else symbol

    @property
    def discrete(self) -> bool:
        """Whether it is a whole number or a choice."""
        return self.integer or bool(self.choices)

    def value(self, number: float) -> Value:
        """Return what a number in an array stands for: a float, an int or the choice itself."""
        if self.choices:
            return self.choices[min(max(round(number), 0), len(self.choices) - 1)]
        return round(number) if self.integer else float(number)

    def number(self, value: object) -> float:
        """Return the number that stands for a value, which may be given as text.

        Raises:
            InputError: if the parameter cannot take it.
        """
        if self.choices:
            return float(self._index(value))
        number = finite_number(f"the value of {self.name}", value)
        if self.integer and number % 1:
            raise InputError(f"The value of {self.name} must be a whole number, not {number:g}.")
        return number

    def text(self, number: float, digits: int = 4) -> str:
        """Write a number in an array as the value that it stands for."""
        value = self.value(number)
        return str(value) if self.discrete else f"{value:.{digits}g}"

    def _index(self, value: object) -> int:
        texts = [str(choice) for choice in self.choices]
        # A link or a flag gives text, in which True is "true" and 2.0 is "2".
        for same in (
            lambda choice: str(choice) == str(value),
            lambda choice: choice == value,
            lambda choice: _plain(choice) == _plain(value),
        ):
            for index, choice in enumerate(self.choices):
                if same(choice):
                    return index
        return texts.index(known_name(f"choice of {self.name}", str(value), texts))


def _plain(value: object) -> str:
    return str(value).casefold().removesuffix(".0")
