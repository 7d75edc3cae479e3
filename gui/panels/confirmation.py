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


def ask_to_replace(parent: QWidget, question: str) -> Answer:
    """Return Yes for Replace, No for Save as…, or Cancel."""
    answers = Answer.Yes | Answer.No | Answer.Cancel
    box = QMessageBox(QMessageBox.Icon.Question, NAME, question.replace("<", "‹"), answers, parent)
    box.button(Answer.Yes).setText("Replace")
    box.button(Answer.No).setText("Save as…")
    box.setDefaultButton(Answer.No)
    answer = Answer(box.exec())
    box.deleteLater()
    return answer
