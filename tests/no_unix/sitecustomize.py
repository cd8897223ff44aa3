"""Takes from a Python process what Windows lacks: fork, sessions and process groups."""

import os
import subprocess

CALLS = ("fork", "forkpty", "setsid", "getsid", "killpg", "setpgid", "getpgid", "setpgrp")
_start = subprocess.Popen.__init__


def start_in_the_same_group(self, *arguments, start_new_session=False, **options):
    _start(self, *arguments, **options)


if __name__ == "sitecustomize":
    for name in CALLS:
        vars(os).pop(name, None)
    subprocess.Popen.__init__ = start_in_the_same_group
