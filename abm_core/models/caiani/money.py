"""Payments. Each moves reserves with it, so that no balance is ever worked out as a residual."""

from abm_core.models.caiani.state import Bank, Banks, Depositor, stage


@stage
def credit(banks: Banks, depositor: Depositor, amount: float) -> None:
    """Add to a deposit, and to its bank's reserves. The caller takes it from the payer."""
    bank = banks[depositor.bank]
    depositor.deposit += amount
    bank.deposits += amount
    bank.reserves += amount


@stage
def pay(banks: Banks, payer: Depositor, payee: Depositor, amount: float) -> None:
    """From one deposit to another."""
    credit(banks, payer, -amount)
    credit(banks, payee, amount)


@stage
def net_worth(bank: Bank) -> float:
    """A bank's assets less its debts."""
    return bank.loans + bank.bonds + bank.reserves - bank.deposits - bank.advances
