"""The modal question that comes before something of the user's is lost or replaced."""

from typing import TypeAlias

from PySide6.QtWidgets import QMessageBox, QWidget

from gui.application import NAME

Answer: TypeAlias = QMessageBox.StandardButton


def ask(parent: QWidget, question: str, answers: Answer, default: Answer = Answer.NoButton) -> Answer:
    """Offer `answers` and Cancel. Enter never discards, and a name that looks like markup stays text."""
    if default == Answer.NoButton:
        default = next((safe for safe in (Answer.Save, Answer.Yes) if answers & safe), Answer.Cancel)
    return QMessageBox.question(parent, NAME, question.replace("<", "‹"), answers | Answer.Cancel, default)
