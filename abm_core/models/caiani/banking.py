"""Banks' rates, the market for deposits, rescues, and the market for bonds."""

import math
from typing import Any

from abm_core.models.caiani.choices import chance_of_moving, drawn, rounded, stepped
from abm_core.models.caiani.credit import BANKS_SAMPLED
from abm_core.models.caiani.money import net_worth
from abm_core.models.caiani.state import (
    ADVANCE_RATE,
    BANKS,
    BOND_RATE,
    Banks,
    Companies,
    Households,
    Nation,
    Numbers,
    Quarter,
    Random,
    Rules,
    stage,
)

RESERVES_WANTED = 0.258026342  # of deposits
_RESCUE_MARGIN = 0.1  # the most by which a rescued bank's capital ratio passes the others'


@stage
def set_rates(rules: Rules, banks: Banks, rng: Random) -> None:
    """Each steps away from the mean rate: down if it has more capital, or reserves, than most."""
    sound = capital = loan_rate = liquidity = deposit_rate = 0.0
    for bank in banks:
        bank.opening_worth = net_worth(bank)
        bank.capital_ratio = bank.opening_worth / bank.loans if bank.loans > 0 else math.inf
        bank.liquidity = bank.reserves / bank.deposits if bank.deposits > 0 else 0.0
        bank.net_interest = bank.lost = bank.written_off = 0.0
        liquidity += bank.liquidity
        deposit_rate += bank.deposit_rate
        if bank.loans > 0 and bank.opening_worth > 0:
            sound += 1
            capital += bank.capital_ratio
            loan_rate += bank.loan_rate
    for bank in banks:
        if sound:
            weak = bank.capital_ratio <= capital / sound
            bank.loan_rate = stepped(rules, loan_rate / sound, weak, rng)
        short = bank.liquidity <= liquidity / BANKS
        bank.last_deposit_rate = bank.deposit_rate
        bank.deposit_rate = min(stepped(rules, deposit_rate / BANKS, short, rng), ADVANCE_RATE)


@stage
def pay_interest(banks: Banks, depositors: Households | Companies) -> float:
    """Credit each at last period's rate, and return the total. No reserves move."""
    total = 0.0
    for depositor in depositors:
        bank = banks[depositor.bank]
        interest = depositor.interest = bank.last_deposit_rate * depositor.deposit
        depositor.deposit += interest
        bank.deposits += interest
        bank.net_interest -= interest
        total += interest
    return total


@stage
def redeem(country: Nation, banks: Banks, quarter: Quarter) -> None:
    """Repay all bonds and advances. The central bank hands its interest to the state."""
    for bank in banks:
        earned, charged = BOND_RATE * bank.bonds, ADVANCE_RATE * bank.advances
        bank.reserves += bank.bonds + earned - bank.advances - charged
        bank.net_interest += earned - charged
        country.account += charged - bank.bonds - earned
        quarter.bond_interest += earned
        quarter.advance_interest += charged
        bank.bonds = bank.advances = 0.0
    country.account -= country.central_bonds
    country.central_bonds = 0.0


@stage
def move_deposits(
    rules: Rules, households: Households, firms: Companies, banks: Banks, chances: Any, rng: Random
) -> None:
    """Every depositor samples banks, and may move to the one that pays most.

    All customers of a bank face the same odds, so those are worked out once, and each customer
    needs one random number. Deposits are recounted, so that a bank with none has exactly none.
    """
    for bank in banks:
        worse = equal = 0
        for other in banks:
            worse += other.deposit_rate < bank.deposit_rate
            equal += other.deposit_rate == bank.deposit_rate
        bank.chance = (_samples(worse + equal) - _samples(worse)) / (equal * _samples(BANKS))
        bank.deposits = 0.0
    for usual in range(BANKS):
        total, own = 0.0, banks[usual].deposit_rate
        for best in range(BANKS):
            rate = banks[best].deposit_rate
            if rate > own:
                total += banks[best].chance * chance_of_moving(own, rate, rules.h_bank)
            chances[usual, best] = total
    _move(households, banks, chances, rng)
    _move(firms, banks, chances, rng)


@stage
def rescue(
    households: Households, firms: Companies, banks: Banks, quarter: Quarter, rng: Random
) -> None:
    """A bank with negative net worth writes all its deposits down alike."""
    for number in range(BANKS):
        bank = banks[number]
        bank.kept = 1.0
        if net_worth(bank) >= 0:
            continue
        ratios = count = 0.0
        for other in range(BANKS):
            if other != number and banks[other].capital_ratio < math.inf:
                ratios += banks[other].capital_ratio
                count += 1
        ratio = _RESCUE_MARGIN * rng.random() + ratios / max(count, 1.0)
        quarter.bank_failures += 1
        if bank.deposits > 0:
            bank.written_off = min(max(ratio * bank.loans, 0.0) - net_worth(bank), bank.deposits)
            bank.kept = 1 - bank.written_off / bank.deposits
            bank.deposits -= bank.written_off
    if quarter.bank_failures:
        for household in households:
            kept = banks[household.bank].kept
            quarter.households_written_off += (1 - kept) * household.deposit
            household.deposit *= kept
        for firm in firms:
            firm.deposit *= banks[firm.bank].kept


@stage
def issue_bonds(country: Nation, banks: Banks, queue: Numbers, rng: Random) -> None:
    """Banks buy whole bonds with spare reserves, and the central bank the rest. It then lends."""
    left = max(float(math.ceil(-country.account)), 0.0)
    country.account += left
    for number in range(BANKS):
        queue[number] = number
    for turn in range(BANKS):
        bank = banks[drawn(queue, turn, BANKS, rng)]
        wanted = RESERVES_WANTED * bank.deposits
        bank.bonds = min(rounded(bank.reserves - wanted), left)
        left -= bank.bonds
        bank.advances = max(wanted - (bank.reserves - bank.bonds), 0.0)
        bank.reserves += bank.advances - bank.bonds
    country.central_bonds = left


@stage
def _samples(banks: int) -> float:
    """How many ordered samples so many banks give."""
    count = 1.0
    for taken in range(BANKS_SAMPLED):
        count *= max(banks - taken, 0)
    return count


@stage
def _move(depositors: Households | Companies, banks: Banks, chances: Any, rng: Random) -> None:
    for depositor in depositors:
        usual, luck = depositor.bank, rng.random()
        if luck < chances[usual, BANKS - 1]:
            chosen = 0
            while luck >= chances[usual, chosen]:
                chosen += 1
            banks[usual].reserves -= depositor.deposit
            banks[chosen].reserves += depositor.deposit
            depositor.bank = chosen
        banks[depositor.bank].deposits += depositor.deposit
