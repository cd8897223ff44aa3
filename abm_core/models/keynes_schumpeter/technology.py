"""Schumpeter's half: makers look for better machines, and for customers."""

import math

import numpy as np

from abm_core.models.keynes_schumpeter.state import (
    M1,
    MAKERS,
    NOBODY,
    PRODUCERS,
    Contacts,
    Country,
    Maker,
    Makers,
    Producers,
    Random,
    Rules,
    stage,
)

FEWEST_CONTACTS = 4


@stage
def research(rules: Rules, country: Country, makers: Makers, rng: Random) -> None:
    """Each maker keeps the best of its old technology, an invented one and a copied one."""
    for maker in makers:
        maker.last_a, maker.last_b = maker.A, maker.B
    worst, span = 1 + rules.x1inf, rules.x1sup - rules.x1inf
    for maker in makers:
        if rng.random() > math.exp(-rules.zeta1 * rules.xi * maker.researchers):
            a = maker.A * (worst + span * rng.beta(rules.alpha1, rules.beta1))
            b = maker.B * (worst + span * rng.beta(rules.alpha1, rules.beta1))
            _adopt_if_better(maker, a, b)
        if rng.random() > math.exp(-rules.zeta2 * (1 - rules.xi) * maker.researchers):
            _imitate(maker, makers, rng.random())
        maker.price = machine_price(rules, country, maker)
        if maker.sales > 0:
            maker.research_budget = rules.nu * maker.sales


@stage
def machine_price(rules: Rules, country: Country, maker: Maker) -> float:
    """A fixed mark-up on the cost of building one."""
    return (1 + rules.mu1) * country.wage / (M1 * maker.B)


@stage
def _adopt_if_better(maker: Maker, a: float, b: float) -> None:
    if a * b > maker.A * maker.B:
        maker.A, maker.B = a, b


@stage
def _imitate(maker: Maker, makers: Makers, draw: float) -> None:
    """Look at one rival's technology of last period; the nearer, the likelier."""
    total = 0.0
    for rival in makers:
        gap_a, gap_b = rival.last_a - maker.last_a, rival.last_b - maker.last_b
        distance = math.sqrt(gap_a * gap_a + gap_b * gap_b)
        rival.nearness = 1 / distance if distance > 0 else 0.0
        total += rival.nearness
    left = draw * total
    for rival in makers:
        left -= rival.nearness
        if left < 0:
            _adopt_if_better(maker, rival.last_a, rival.last_b)
            return


@stage
def advertise(rules: Rules, t: int, contacts: Contacts, rng: Random) -> None:
    """Makers contact new producers, in proportion to the links that they have."""
    for i in range(MAKERS):
        live = 0
        for j in range(PRODUCERS):
            live += contacts[i, j] >= t - 1
        wanted = max(np.ceil(rules.gamma * live), max(1.0, float(FEWEST_CONTACTS - live)))
        if wanted < PRODUCERS - live:
            add_contacts(contacts, i, int(wanted), t, rng)
        else:
            for j in range(PRODUCERS):
                contacts[i, j] = contacts[i, j] if contacts[i, j] >= t - 1 else t


@stage
def add_contacts(contacts: Contacts, i: int, number: int, t: int, rng: Random) -> None:
    """Link maker `i` to so many more producers, at random."""
    while number > 0:
        j = int(rng.random() * PRODUCERS)
        if contacts[i, j] < t - 1:
            contacts[i, j] = t
            number -= 1


@stage
def choose_suppliers(
    t: int, makers: Makers, producers: Producers, contacts: Contacts, rng: Random
) -> None:
    """Each producer takes the contact with the lowest price / A. A tie keeps its supplier."""
    _rank_offers(makers)
    for j in range(PRODUCERS):
        chosen = producers[j].supplier
        to_beat = math.inf if chosen == NOBODY else makers[chosen].offer
        for place in range(MAKERS):
            i = makers[place].ranking
            if makers[i].offer >= to_beat:
                break
            if contacts[i, j] >= t - 1:
                chosen = i
                break
        if chosen == NOBODY:
            chosen = int(rng.random() * MAKERS)
        producers[j].supplier = chosen
        contacts[chosen, j] = t


@stage
def _rank_offers(makers: Makers) -> None:
    """Sort by insertion, as last period's ranking is nearly right."""
    for maker in makers:
        maker.offer = maker.price / maker.A
    for unsorted in range(1, MAKERS):
        i, place = makers[unsorted].ranking, unsorted
        while place > 0 and makers[makers[place - 1].ranking].offer > makers[i].offer:
            makers[place].ranking = makers[place - 1].ranking
            place -= 1
        makers[place].ranking = i
