"""The built-in scenes, their data, and the icon."""

from pathlib import Path

FOLDER = Path(__file__).parent
BUILT_IN = "builtin:"  # before the name of a table that comes with the program


def scene_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted((FOLDER / "scenes").glob("*.toml"))}


def data_file(name: str) -> Path:
    return FOLDER / "data" / Path(name.removeprefix(BUILT_IN)).name
