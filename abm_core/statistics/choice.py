"""From the names that a user chose to a flat list of statistics."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from abm_core.errors import InputError, quoted
from abm_core.statistics.names import AppliedStatistic, resolve
from abm_core.statistics.own import Own, OwnFunction, is_own, token_of

Statistic = AppliedStatistic | Own


def listed(
    chosen: Sequence[str], outputs: tuple[str, ...], functions: Mapping[str, OwnFunction]
) -> tuple[Statistic, ...]:
    """List each statistic once: in the order given, unless a name stands for several."""
    statistics: list[Statistic] = []
    for name in chosen:
        statistics += (
            functions[token_of(name)].resolve(name) if is_own(name) else resolve(name, outputs)
        )
    seen = set()
    for each in statistics:
        if each.identity in seen:
            raise InputError(f"A moment is listed twice, {quoted(each.name)}: list each once.")
        seen.add(each.identity)
    if len(statistics) > len(chosen):
        statistics.sort(key=_place)
    return _told_apart(statistics)


def check_rolling(statistics: Sequence[Statistic]) -> None:
    """Refuse a statistic that cannot be averaged over windows."""
    for each in statistics:
        if not (isinstance(each, AppliedStatistic) and each.kind.streams):
            raise InputError(
                f"The moment {quoted(each.name)} cannot be averaged over rolling windows: drop "
                "it, or turn rolling windows off."
            )


def _place(each: Statistic) -> tuple[int, ...]:
    """Output by output, then pair by pair, then the user's own."""
    return (
        (len(each.outputs), *sorted(each.outputs)) if isinstance(each, AppliedStatistic) else (3,)
    )


def _told_apart(statistics: list[Statistic]) -> tuple[Statistic, ...]:
    """Label an own statistic by its full name where its key would pass for another's label."""
    uses = Counter(each.label for each in statistics)
    return tuple(
        replace(each, label=f"{each.key} ({each.token})")
        if isinstance(each, Own) and uses[each.label] > 1
        else each
        for each in statistics
    )
