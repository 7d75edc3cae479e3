"""What a program can call in `core`. To record a release's: python -m tests.core.interface > FILE"""

import inspect
import operator

import core


def arguments_of(name):
    """Those that can be given by position, for a name such as "Kalman" or "Kalman.filter"."""
    try:
        arguments = inspect.signature(operator.attrgetter(name)(core)).parameters.values()
    except (TypeError, ValueError):
        return []
    return [one.name for one in arguments if one.kind is one.POSITIONAL_OR_KEYWORD]


def names():
    """A method that several classes inherit is listed under the first."""
    met = set()
    for name in core.__all__:
        yield name
        exported = getattr(core, name)
        for key, method in inspect.getmembers(exported, inspect.isroutine) if inspect.isclass(exported) else ():
            if key[0] != "_" and (home := getattr(method, "__qualname__", key)) not in met:
                met.add(home)
                yield f"{name}.{key}"


if __name__ == "__main__":
    for each in names():
        print(each, *arguments_of(each))
