"""Starts Kalmanscope: parses the command line, and hands it to `core.command_line` or `gui.command_line`.

Only the standard library is imported here at first, so that `--help` and the window's worker process start at once.
"""

import argparse
import contextlib
import difflib
import io
import os
import re
import signal
import sys
from collections.abc import Iterable, Iterator, Sequence

VERSION = "1.1.0"
BAD_INPUT, INTERRUPTED = 2, 130

_FIGURES = (".png", ".svg", ".pdf", ".gif", ".mp4")
_COMMANDS = {
    "run": "print a table of scores, and save the estimates",
    "export": "make a figure or a film, with no display",
    "monte-carlo": "run a simulated scene many times, for mean errors and NEES",
    "list": "list the built-in scenes",
    "shortcut": "add Kalmanscope to the menu of your programs",
}
_DATA_FLAGS = {
    "track": 'which target, or which GPX track by name or number; "each" for all, side by side',
    "time": 'the column of times, or "none"',
    "values": "the measured columns, such as x,y",
    "truth": "the columns of true states, or a MOTChallenge file of true boxes",
    "accuracy": "the columns of standard deviations",
}
# The matrices are tiny, and threads only slow them down.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    for variable in _THREADS:
        os.environ.setdefault(variable, "1")
    words = list(sys.argv[1:] if argv is None else argv)
    command = _take_command(words)
    if words and not command and (meant := _command_meant(words[0])):
        _say([f"kalmanscope: there is no command, scene or file '{words[0]}'. Did you mean '{meant}'?"], errors=True)
        return BAD_INPUT
    if not command and any(word.partition("=")[0] == "--out" for word in words):
        _say(
            ["kalmanscope: --out needs a command first: 'run' for the numbers, or 'export' for a figure."], errors=True
        )
        return BAD_INPUT
    parser = _parser(command)
    try:
        with contextlib.redirect_stdout(answer := io.StringIO()):
            arguments = parser.parse_args(words)
    except SystemExit as stop:
        return int(stop.code or 0) or _print_help(answer.getvalue())
    if len(getattr(arguments, "set", ())) > 1 and arguments.scene is None and "=" not in arguments.set[-1]:
        arguments.scene = arguments.set.pop()  # --set takes every word after it
    if getattr(arguments, "fit", None) and arguments.scene is None and _names_a_scene(arguments.fit[-1]):
        arguments.scene = arguments.fit.pop()  # and so does --fit
    arguments.changed = [name for name, value in vars(arguments).items() if value != parser.get_default(name)]
    try:
        if not command:
            return _start(command, arguments)
        with _tidying_when_terminated():
            return _start(command, arguments)
    except KeyboardInterrupt:
        return INTERRUPTED


def _start(command: str, arguments: argparse.Namespace) -> int:
    """Import a command and carry it out. With no command, open the window."""
    from core.command_line import commands
    from core.command_line.running import carry_out

    headless = {"run": commands.run, "monte-carlo": commands.monte_carlo, "list": commands.list_scenes}
    if command in headless:
        return carry_out(headless[command], arguments)

    from gui.command_line import edit_shortcut, export, open_window

    return carry_out({"": open_window, "export": export, "shortcut": edit_shortcut}[command], arguments)


def _print_help(text: str) -> int:
    """Print what --help or --version gave. argparse itself would hide a failure to write it."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except (OSError, UnicodeError, AttributeError):  # only now is `core` worth importing, to deal with that
        from core.command_line.running import carry_out

        return carry_out(lambda _: _say_and_succeed(text), argparse.Namespace())
    return 0


def _say_and_succeed(text: str) -> int:
    _say(text.splitlines())
    return 0


@contextlib.contextmanager
def _tidying_when_terminated() -> Iterator[None]:
    """Let `kill` end a command as Ctrl-C does, so that its scratch files are removed."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ValueError):  # only the main thread may handle signals
            usual = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, usual)
        yield


def _names_a_scene(word: str) -> bool:
    """Whether it is a file or a built-in scene, or at least looks more like one than like a number of a model."""
    import resources

    number = re.fullmatch(r"((assumed|motion|sensors?|prior)\.[^/\\]+|\w+)(\[.*\])?", word)
    return not number or os.path.isfile(word) or word in resources.scene_files()


def _take_command(words: list[str]) -> str:
    """It stands first, or after --load FILE."""
    place = 0
    while words[place : place + 1] == ["--load"]:
        place += 2
    return words.pop(place) if place < len(words) and words[place] in _COMMANDS else ""


def _command_meant(word: str) -> str:
    """The command that `word` misspells, unless it is a file or is nearer to a built-in scene."""
    if not re.fullmatch(r"\w[\w-]*", word) or os.path.exists(word):
        return ""
    import resources

    close = difflib.get_close_matches(word.lower(), [*_COMMANDS, *resources.scene_files()], n=1)
    return close[0] if close and close[0] in _COMMANDS else ""


def _parser(command: str) -> argparse.ArgumentParser:
    listing = "\n".join(f"  {name:13}{purpose}" for name, purpose in _COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog=f"kalmanscope {command}".strip(),
        description=_COMMANDS[command] if command else "See state estimation work. With no command, open the window.",
        epilog=None if command else f"commands (each has its own --help):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(command=command, data_flags=tuple(_DATA_FLAGS), figure_endings=_FIGURES)
    add = parser.add_argument
    add("--version", action="version", version=f"kalmanscope {VERSION}")
    if command == "shortcut":
        add("--remove", action="store_true", help="take the entry away again")
        return parser
    add(
        "--load",
        action="append",
        default=[],
        metavar="FILE.py",
        help="first run a file that registers your own classes",
    )
    add("--allow-network", action="store_true", help="let scenes name files on other computers")
    if command == "list":
        return parser
    add(
        "scene", nargs="?", metavar="SCENE", help="a built-in name, a .toml, an exported .png, a data file, or a course"
    )
    add("--set", action="extend", nargs="+", default=[], metavar="KEY=VALUE", help="change a key: motion.noise=0.5")
    if command == "monte-carlo":
        add("--runs", type=int, default=200, metavar="N", help="how many (default: 200)")
        add("--out", metavar="FILE", help="a .csv of RMSE and NEES at each step")
        return parser
    add("--data", metavar="FILE", help="your own data: a table, a GPX file, a film or a picture")
    for name, purpose in _DATA_FLAGS.items():
        add(f"--{name}", metavar="NAME", help=purpose)
    fit = "first fit the noise to the measurements, or else these numbers, with standard errors: length 'F[1,2]' noise"
    add("--fit", action="extend", nargs="*", metavar="NAME", help=fit)
    if command == "run":
        add("--out", metavar="FILE", help="save the result as .npz or .csv, or a track as .gpx or .geojson")
    if command == "export":
        add("--out", metavar="FILE", required=True, help=f"{', '.join(_FIGURES)}; for a course, .pdf or .kscourse")
        add("--size", type=_size, metavar="WxH", help="in pixels, such as 1920x1080")
        add("--dpi", type=_positive, help="pixels to the inch")
        add("--view", default="screen", help='"screen" (default), "all", or one view, such as plane')
        add("--step", type=int, metavar="N", help="where the cursor stands, from 1")
        add("--theme", choices=("light", "dark"), default="light")
        add("--background", choices=("theme", "white", "transparent"), default="theme")
        add("--fps", type=_positive, help="a film's frames a second")
        add("--title", nargs="?", const="", metavar="TEXT", help="put a title above it: the scene's own, or TEXT")
        add("--scores", action="store_true", help="put the scores beside it")
        add("--with-data", action="store_true", help="put your own measurements into the PNG's scene")
    return parser


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", text)
    if not match or not int(match[1]) or not int(match[2]):
        raise argparse.ArgumentTypeError(f"expected a width and a height in pixels, such as 1920x1080, not '{text}'")
    return int(match[1]), int(match[2])


def _positive(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < float("inf"):
            return float(text)
    raise argparse.ArgumentTypeError(f"expected a number above zero, not '{text}'")


def _say(lines: Iterable[str], errors: bool = False) -> None:
    from core.console import say

    say(lines, errors)


if __name__ == "__main__":
    sys.exit(main())
