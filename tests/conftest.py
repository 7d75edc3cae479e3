import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402

from core import InputError  # noqa: E402
from gui.display import importing_qt  # noqa: E402

try:
    with importing_qt():
        import PySide6.QtWidgets  # noqa: F401
except InputError as error:
    _NO_QT = str(error)
else:
    _NO_QT = ""


def pytest_addoption(pluginmanager):
    """Without Qt's system libraries, pytest-qt would stop the tests of `core` too."""
    if _NO_QT:
        pluginmanager.set_blocked("pytest-qt")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    if _NO_QT:
        config.args[:] = [path for path in config.args if "gui" not in path.replace(os.sep, "/").split("/")]


def pytest_terminal_summary(terminalreporter):
    if _NO_QT:
        terminalreporter.write_line(f"The window was NOT tested. {_NO_QT}", yellow=True)
