"""Show or clear the simulations of slow models that are kept on disk."""

import argparse

from abm_core.user_models import store
from calibration.cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clear", action="store_true", help="forget them all; saved runs stay")
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(arguments: argparse.Namespace) -> None:
    if arguments.clear:
        store.clear()
    held = store.usage()
    if arguments.json:
        print_json(held._asdict())
        return
    size = f"of at most {held.most_megabytes:,}" if held.most_megabytes else "but is turned off"
    print(
        f"{held.path} holds {held.simulations:,} simulations in {held.megabytes:,.1f} MB, {size}."
    )
