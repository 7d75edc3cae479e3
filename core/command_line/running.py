"""Prepares the process for a command, and turns bad input into a message and an exit status."""

import argparse
from collections.abc import Callable

from core import plugins
from core.console import checking_output, say, tolerate_any_console
from core.errors import InputError
from core.files.paths import allow_network
from core.scratch import remove_abandoned

BAD_INPUT = 2


def carry_out(command: Callable[[argparse.Namespace], int], arguments: argparse.Namespace) -> int:
    """Carry out a command and return its exit status. Bad input is reported in one message."""
    tolerate_any_console()
    try:
        with checking_output():
            _prepare(arguments)
            return command(arguments)
    except InputError as error:
        message = str(error)
    except MemoryError:
        message = "there is not enough memory for this. Take fewer steps, particles or estimators."
    say([f"kalmanscope: {message}"], errors=True)
    return BAD_INPUT


def _prepare(arguments: argparse.Namespace) -> None:
    if getattr(arguments, "command", ""):  # the window does this after its first picture
        remove_abandoned()
    if getattr(arguments, "allow_network", False):
        allow_network()
    for file in getattr(arguments, "load", ()):
        plugins.load(file)
