"""A search for regions in plain sentences, for the page and the command alike."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from calibration.regions.evidence import LEARNERS, RegionEvidence

_FEW = 30  # positives among the test points


def no_boundary(evidence: RegionEvidence) -> str:
    """Say that nothing meets the criterion, or everything; empty if there is a boundary."""
    margins, criterion = evidence.margins(), evidence.criterion
    count, met = len(margins), int(np.sum(margins >= 0))
    if not count or 0 < met < count:
        return ""
    if np.isnan(margins).all():
        return (
            f"All {count:,} simulations failed ({evidence.commonest_failure}), so nothing meets "
            "the criterion: move the bounds or change the fixed values."
        )
    nearest = evidence.values()[np.nanargmin(np.abs(margins))]
    had = zip(criterion.measures, nearest, strict=True)
    closest = ", ".join(f"{name.replace('_', '-')} {value:.4g}" for name, value in had)
    wanted = criterion.in_words(evidence.first)
    if met:
        return (
            f"Everything meets the criterion: all {count:,} points have {wanted} (the closest "
            f"call had {closest}), so tighten it or widen the bounds."
        )
    return (
        f"Nothing meets the criterion: none of {count:,} points has {wanted} (the nearest had "
        f"{closest}), so loosen it or move the bounds."
    )


def doubt(evidence: RegionEvidence) -> str:
    """Say why the scores are rough or missing; empty if they are sound."""
    tests, positives = len(evidence.truth), int(evidence.truth.sum())
    if not tests:
        return "No test points were simulated, so there are no scores."
    if positives < _FEW:
        return (
            f"Only {positives} of {tests:,} test points meet the criterion, so the scores are "
            "rough: raise the budget or the number of test points."
        )
    return ""


def savings(evidence: RegionEvidence, pool: int) -> str:
    """Count every simulation against the cost of simulating the pool."""
    used = evidence.simulations
    total, precision = sum(used.values()), evidence.scores().precision
    saved = f"{pool - total:,} fewer than" if total < pool else "no fewer than"
    words = (
        f"{total:,} points were simulated ({used['learning']:,} to learn, {used['test']:,} to "
        f"test, {used['baseline']:,} for random sampling): {saved} the {pool:,} of the pool "
        "that the trees label."
    )
    if precision > 0:
        words += (
            f" One more positive now costs {1 / precision:.1f} simulations, against "
            f"{1 / evidence.truth.mean():.1f} at random."
        )
    return words


def tally(evidence: RegionEvidence) -> str:
    """Say what a positive is, and how the chosen points came out."""
    margins = evidence.margins()
    words = (
        f"A positive has {evidence.criterion.in_words(evidence.first)}: "
        f"{np.sum(margins >= 0):,} of the {len(margins):,} points chosen do."
    )
    if failed := int(np.isnan(margins).sum()):
        words += f" {failed:,} failed and count as negative ({evidence.commonest_failure})."
    return words


def report(evidence: RegionEvidence, names: Sequence[str], pool: int) -> str:
    """The whole result, for a terminal."""
    if trouble := no_boundary(evidence):
        return trouble
    lines = [tally(evidence)]
    if len(evidence.truth):
        lines.append(f"{evidence.truth.mean():.1%} of the random test points do. Scores on those:")
        scores = pd.DataFrame(map(evidence.scores, LEARNERS), list(LEARNERS.values()))
        lines.append(scores.dropna(how="all").to_string(float_format="{:.3f}".format, na_rep="-"))
    shares = sorted(zip(evidence.importance, names, strict=True), reverse=True)
    lines.append("Importance: " + ", ".join(f"{name} {share:.0%}" for share, name in shares))
    lines.append(savings(evidence, pool))
    return "\n".join(lines + [f"Warning: {words}" for words in [doubt(evidence)] if words])
