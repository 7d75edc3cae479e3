"""Kalmanscope's command line: open the window, or carry out a command.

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
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

VERSION = "1.1.0"
BAD_INPUT, INTERRUPTED = 2, 130

_FIGURES = (".png", ".svg", ".pdf", ".gif", ".mp4")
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
    try:
        with contextlib.redirect_stdout(answer := io.StringIO()):
            arguments = _parser(command).parse_args(words)
    except SystemExit as stop:
        return int(stop.code or 0) or _print_help(answer.getvalue())
    if len(getattr(arguments, "set", ())) > 1 and arguments.scene is None and "=" not in arguments.set[-1]:
        arguments.scene = arguments.set.pop()  # --set takes every word after it
    if getattr(arguments, "fit", None) and arguments.scene is None and _names_a_scene(arguments.fit[-1]):
        arguments.scene = arguments.fit.pop()  # and so does --fit
    try:
        if not command:
            return _carry_out(_window, arguments)
        with _tidying_when_terminated():
            return _carry_out(_COMMANDS[command][0], arguments)
    except KeyboardInterrupt:
        return INTERRUPTED


def _print_help(text: str) -> int:
    """Print what --help or --version gave. argparse itself would hide a failure to write it."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except (OSError, UnicodeError, AttributeError):  # only now is `core` worth importing, to deal with that
        return _carry_out(lambda _: _say_and_succeed(text), argparse.Namespace())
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


def _carry_out(command: Callable[[argparse.Namespace], int], arguments: argparse.Namespace) -> int:
    from core.console import checking_output, tolerate_any_console
    from core.errors import InputError

    tolerate_any_console()
    try:
        with checking_output():
            _prepare(arguments)
            return command(arguments)
    except InputError as error:
        message = str(error)
    except MemoryError:
        message = "there is not enough memory for this. Take fewer steps, particles or estimators."
    _say([f"kalmanscope: {message}"], errors=True)
    return BAD_INPUT


def _prepare(arguments: argparse.Namespace) -> None:
    from core import plugins
    from core.files.paths import allow_network
    from core.scratch import remove_abandoned

    remove_abandoned()
    if getattr(arguments, "allow_network", False):
        allow_network()
    for file in getattr(arguments, "load", ()):
        plugins.load(file)


def _window(arguments: argparse.Namespace) -> int:
    from gui.launch import launch

    if _is_course(arguments):
        from gui.launch import launch_course

        _refuse_flags(arguments, obeyed=())
        return launch_course(arguments.scene)
    own = arguments.scene and arguments.scene.lower().endswith(".toml")
    return launch(lambda: _scene(arguments)[0], Path(arguments.scene) if own else None)


def _run(arguments: argparse.Namespace) -> int:
    from core.kinds import kind_of

    _check_out(arguments.out)
    scene, memory = _scene(arguments)
    kind = kind_of(scene)
    _check_out(arguments.out, kind.endings)
    with _progress("Computing"):
        result = kind.run(scene, memory)
    kind.problems(result)
    _say(kind.report(result))
    if arguments.out is not None:
        with _progress("Saving"):
            kind.save(result, Path(arguments.out))
    return 0


def _export(arguments: argparse.Namespace) -> int:
    from core.errors import InputError, suggest
    from core.kinds import kind_of

    if _is_course(arguments):
        return _export_course(arguments)
    _check_out(arguments.out, _FIGURES)
    scene, _ = _scene(arguments)
    if arguments.view not in (views := ("screen", "all", *kind_of(scene).views)):
        raise InputError(f"unknown view '{arguments.view}'. {suggest(arguments.view, views)}", "--view")
    if arguments.step is not None:
        scene = scene.set("view.step", arguments.step)

    from gui.display import importing_qt

    with importing_qt():
        from gui.export.command import export

    export(
        scene,
        Path(arguments.out),
        size=arguments.size,
        dpi=arguments.dpi,
        view=arguments.view,
        theme=arguments.theme,
        background=arguments.background,
        fps=arguments.fps,
        with_data=arguments.with_data,
        title=arguments.title,
        scores=arguments.scores,
    )
    return 0


def _export_course(arguments: argparse.Namespace) -> int:
    from core.course.folder import ENDING
    from core.course.handout import hand_out, open_course, temporary_shelf
    from core.files.guard import refuse_overwriting
    from gui.display import importing_qt

    _check_out(arguments.out, (".pdf", ENDING))
    out = Path(arguments.out)
    _refuse_flags(arguments, obeyed=("theme", "background") * (out.suffix.lower() == ".pdf"))
    refuse_overwriting(out, others=[arguments.scene, *arguments.load])
    with temporary_shelf() as shelf, _progress("Exporting"):
        course = open_course(arguments.scene, shelf)
        if out.suffix.lower() == ENDING:
            _say(f"It holds {name}." for name in hand_out(course, out) or ["no data file"])
            return 0
        with importing_qt():
            from gui.export.slides import write_slides
            from gui.theme import for_figure
        if problems := write_slides(course, out, for_figure(arguments.theme, arguments.background)):
            _say(problems, errors=True)
    return 0


def _is_course(arguments: argparse.Namespace) -> bool:
    """A built-in scene's name comes before a folder's."""
    import resources

    name = arguments.scene or ""
    if not (os.path.isdir(name) or name.lower().endswith(".kscourse")) or name in resources.scene_files():
        return False

    from core.course.folder import is_course

    return is_course(name)


def _refuse_flags(arguments: argparse.Namespace, obeyed: Sequence[str]) -> None:
    from core.errors import InputError

    usual = vars(_parser("export").parse_args(["--out", ""]))
    for name, value in vars(arguments).items():
        if name in usual and name not in ("scene", "out", "load", "allow_network", *obeyed) and value != usual[name]:
            raise InputError("applies to one scene, and not to a course.", f"--{name.replace('_', '-')}")


def _monte_carlo(arguments: argparse.Namespace) -> int:
    from core.diagnostics import report
    from core.errors import InputError
    from core.files.results import save_table
    from core.kinds import kind_of

    _check_out(arguments.out, (".csv",))
    scene, _ = _scene(arguments)
    with _progress("Monte Carlo"):
        study = kind_of(scene).monte_carlo(scene, arguments.runs)
    if not any(outcome.degrees for outcome in study.outcomes):
        raise InputError("\n".join(["no estimator could run.", *(f"{o.name}: {o.problem}" for o in study.outcomes)]))
    _say(report.of_monte_carlo(study))
    if arguments.out is not None:
        save_table(list(report.monte_carlo_columns(study)), arguments.out)
    return 0


def _list(arguments: argparse.Namespace) -> int:
    from core.files.scenes import built_in_scenes

    scenes = built_in_scenes()
    width = max(map(len, scenes))
    _say(f"{name:{width}}  {scene.title}" for name, scene in scenes.items())
    return 0


def _shortcut(arguments: argparse.Namespace) -> int:
    from gui import shortcut

    if not arguments.remove:
        _say([f"Added {shortcut.add()}"])
    else:
        _say([f"Removed {entry}" if (entry := shortcut.remove()) else "There was no entry to remove."])
    return 0


_COMMANDS = {
    "run": (_run, "print a table of scores, and save the estimates"),
    "export": (_export, "make a figure or a film, with no display"),
    "monte-carlo": (_monte_carlo, "run a simulated scene many times, for mean errors and NEES"),
    "list": (_list, "list the built-in scenes"),
    "shortcut": (_shortcut, "add Kalmanscope to the menu of your programs"),
}


def _scene(arguments: argparse.Namespace) -> tuple[Any, Any]:
    """The scene, and the memory of what was read for it."""
    from core.errors import InputError
    from core.files.guard import refuse_overwriting
    from core.kinds import kind_of
    from core.model_choice.request import parse_settings, requested_scene

    if _is_course(arguments):
        raise InputError(f"{arguments.scene} is a course. Name one of its scenes, or open or export it whole.")
    given = vars(arguments)
    flags = {f"data.{name}": given[name] for name in _DATA_FLAGS if given.get(name) is not None}
    with _progress("Reading"):
        scene, memory = requested_scene(arguments.scene, given.get("data"), flags | parse_settings(arguments.set))
    if out := given.get("out"):
        refuse_overwriting(out, scene, others=filter(None, [arguments.scene, given.get("data"), *arguments.load]))
    if (names := given.get("fit")) is not None:
        kind = kind_of(scene)
        with _progress("Fitting"):
            scene, report = kind.fit_parameters(scene, names, memory) if names else kind.fit(scene, memory)
        _say(report)
    return scene, memory


def _check_out(out: str | None, endings: Sequence[str] = ()) -> None:
    """Before the work, which may be long."""
    from core.errors import InputError

    if out is not None and endings and Path(out).suffix.lower() not in endings:
        raise InputError(f"cannot write '{out}': expected a name that ends in {', '.join(endings)}.", "--out")
    if out is not None and not os.path.isdir(Path(out).parent):
        raise InputError(f"cannot write {out}: the folder {Path(out).parent} does not exist.", "--out")


def _parser(command: str) -> argparse.ArgumentParser:
    listing = "\n".join(f"  {name:13}{purpose}" for name, (_, purpose) in _COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog=f"kalmanscope {command}".strip(),
        description=_COMMANDS[command][1]
        if command
        else "See state estimation work. With no command, open the window.",
        epilog=None if command else f"commands (each has its own --help):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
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


def _progress(doing: str) -> contextlib.AbstractContextManager[None]:
    from core.console import showing_progress

    return showing_progress(doing)


def _say(lines: Iterable[str], errors: bool = False) -> None:
    from core.console import say

    say(lines, errors)


if __name__ == "__main__":
    sys.exit(main())
