"""The labour market: wages, jobs and pay."""

import math

from abm_core.models.caiani.choices import below, drawn, stepped
from abm_core.models.caiani.credit import fail
from abm_core.models.caiani.money import credit
from abm_core.models.caiani.state import (
    FIRMS,
    HOUSEHOLDS,
    STATE,
    Banks,
    Companies,
    Employers,
    Households,
    Loans,
    Nation,
    Numbers,
    Purchases,
    Quarter,
    Random,
    Rules,
    stage,
)

_SAMPLED = 10  # applicants for a firm's job, and the most that the state hires in a round
_BENEFIT = 0.4  # of the mean wage


@stage
def ask_wages(
    rules: Rules, country: Nation, households: Households, quarter: Quarter, rng: Random
) -> None:
    """As in the authors' program, it is those lately out of work who cut, not those long out."""
    tight, total = country.unemployment <= rules.upsilon, 0.0
    for household in households:
        if tight or not household.employed:
            up = household.employed | (household.history & 0b110 == 0)
            household.wage = stepped(rules, household.wage, up, rng)
        total += household.wage
    quarter.mean_wage = total / HOUSEHOLDS


@stage
def let_go(
    rules: Rules,
    country: Nation,
    households: Households,
    employers: Employers,
    staff: Numbers,
    jobless: Numbers,
    rng: Random,
) -> None:
    """Each employer sheds a share of its staff at random, and any more that it does not want."""
    for number in range(len(employers)):
        employer = employers[number]
        kept = min(employer.staff - math.ceil(rules.theta * employer.staff), employer.wanted)
        while employer.staff > max(kept, 0):
            place = below(employer.staff, rng)
            worker = staff[number, place]
            employer.staff -= 1
            staff[number, place] = staff[number, employer.staff]
            households[worker].employed = False
            jobless[country.jobless] = worker
            country.jobless += 1


@stage
def hire(
    country: Nation,
    households: Households,
    employers: Employers,
    staff: Numbers,
    jobless: Numbers,
    hiring: Numbers,
    rng: Random,
) -> None:
    """In rounds, a firm hires the cheapest of a sample, and the state a few at random."""
    count = len(employers)
    for number in range(count):
        hiring[number] = number
    while count and country.jobless:
        turns, count = count, 0
        for turn in range(turns):
            number = drawn(hiring, turn, turns, rng)
            employer = employers[number]
            jobs, sample = (_SAMPLED, 1) if number == STATE else (1, _SAMPLED)
            for _ in range(min(jobs, employer.wanted - employer.staff, country.jobless)):
                place = _cheapest(households, jobless, country.jobless, sample, rng)
                worker = jobless[place]
                country.jobless -= 1
                jobless[place] = jobless[country.jobless]
                households[worker].employed = True
                staff[number, employer.staff] = worker
                employer.staff += 1
            if employer.staff < employer.wanted:
                hiring[count] = number
                count += 1
    country.unemployment = country.jobless / HOUSEHOLDS


@stage
def add_up_wages(
    country: Nation,
    households: Households,
    firms: Companies,
    employers: Employers,
    staff: Numbers,
    quarter: Quarter,
) -> None:
    """Each employer's bill, and the benefit."""
    total = 0.0
    for number in range(len(employers)):
        bill = 0.0
        for place in range(employers[number].staff):
            bill += households[staff[number, place]].wage
        total += bill
        if number == STATE:
            quarter.state_wages = bill
        else:
            firms[number].wage_bill = bill
    country.benefit = _BENEFIT * total / (HOUSEHOLDS - country.jobless)


@stage
def pay_firms_staff(
    rules: Rules,
    country: Nation,
    households: Households,
    firms: Companies,
    banks: Banks,
    employers: Employers,
    loans: Loans,
    purchases: Purchases,
    staff: Numbers,
    quarter: Quarter,
) -> None:
    """A firm that cannot pay in full shares out what it has, and fails."""
    for number in range(FIRMS):
        firm, count = firms[number], employers[number].staff
        short = count > 0 and firm.deposit < firm.wage_bill
        paid = firm.deposit if short else firm.wage_bill
        for place in range(count):
            worker = households[staff[number, place]]
            credit(banks, worker, paid / count if short else worker.wage)
        credit(banks, firm, -paid)
        quarter.firm_wages += paid
        if short:
            fail(rules, country, number, firm, banks, loans, purchases, quarter)


@stage
def pay_from_state(
    country: Nation,
    households: Households,
    banks: Banks,
    staff: Numbers,
    jobless: Numbers,
    quarter: Quarter,
) -> None:
    """The state pays its staff and the benefit."""
    for worker in staff:
        credit(banks, households[worker], households[worker].wage)
    for place in range(country.jobless):
        credit(banks, households[jobless[place]], country.benefit)
    quarter.benefits = country.benefit * country.jobless
    country.account -= quarter.state_wages + quarter.benefits


@stage
def _cheapest(
    households: Households, jobless: Numbers, count: int, sample: int, rng: Random
) -> int:
    """The place in `jobless` of the one who asks least, among a sample."""
    best, least = 0, math.inf
    for place in range(min(sample, count)):
        wage = households[drawn(jobless, place, count, rng)].wage
        if wage < least:
            best, least = place, wage
    return best
