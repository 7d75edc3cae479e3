"""Every colour, for the light and the dark theme."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Theme:
    name: str
    ground: str  # behind the plots
    panel: str  # behind the controls
    field: str  # inside boxes and buttons
    edge: str
    grid: str
    ink: str
    muted: str
    grey: str  # measurements
    accent: str
    on_accent: str
    warning: str
    good: str
    series: tuple[str, ...]  # Okabe and Ito's colours; filters take them from the front, smoothers from the back


LIGHT = Theme(
    name="light",
    ground="#ffffff",
    panel="#f4f5f7",
    field="#ffffff",
    edge="#cfd4db",
    grid="#eceef2",
    ink="#1b1f24",
    muted="#5b6470",
    grey="#7d858f",
    accent="#0072b2",
    on_accent="#ffffff",
    warning="#b44a00",
    good="#007a59",
    series=("#0072b2", "#e69f00", "#cc79a7", "#56b4e9", "#a89c00", "#d55e00", "#009e73"),  # the yellow is darkened
)
DARK = Theme(
    name="dark",
    ground="#14171c",
    panel="#1d2128",
    field="#282d36",
    edge="#3c434f",
    grid="#22272f",
    ink="#e9ecf1",
    muted="#a0a9b6",
    grey="#939ca8",
    accent="#56b4e9",
    on_accent="#10141a",
    warning="#ffa057",
    good="#35cfa0",
    series=("#56b4e9", "#e69f00", "#cc79a7", "#2f86d0", "#f0e442", "#ee6f1a", "#12bd8e"),  # the blues change places
)
ON_A_PHOTO = "#e0457b"
THEMES = {theme.name: theme for theme in (LIGHT, DARK)}


def for_figure(theme: str, background: str) -> Theme:
    """The theme of an export. A white or transparent ground takes the light theme's ink, whatever is on screen."""
    if background == "theme":
        return THEMES[theme]
    return LIGHT if background == "white" else replace(LIGHT, name="transparent")


def style_sheet(theme: Theme, family: str, size: int) -> str:
    """For the widgets, with type of `size` pixels."""
    t, knob = theme, size // 2 + 1
    return f"""
    QWidget {{ font-family: "{family}"; font-size: {size}px; }}
    QToolTip {{ color: {t.ink}; background: {t.field}; border: 1px solid {t.edge}; padding: 4px; }}
    QLabel[role=heading] {{ color: {t.muted}; font-size: {size - 2}px; font-weight: 600; }}
    QLabel[role=title] {{ font-size: {size + 3}px; font-weight: 600; }}
    QLabel[role=muted] {{ color: {t.muted}; }}
    QLabel[role=caption] {{ color: {t.muted}; font-size: {size - 2}px; }}
    QLabel[badge=true] {{
        background: {t.panel}; border: 1px solid {t.edge}; border-radius: 4px; padding: 0 2px; font-size: {size - 2}px;
    }}
    QLabel[role=warning] {{ color: {t.warning}; }}
    QLabel[role=good] {{ color: {t.good}; }}
    QFrame[role=card] {{ background: {t.ground}; border: 1px solid {t.edge}; border-radius: 6px; }}
    QFrame[role=banner] {{ background: {t.field}; border: 1px solid {t.muted}; border-radius: 7px; }}
    QFrame[role=top] {{ border-bottom: 1px solid {t.edge}; }}
    QFrame[role=bottom] {{ border-top: 1px solid {t.edge}; }}
    QFrame[role=plots] {{ background: {t.ground}; }}
    QSplitter::handle {{ background: {t.edge}; }}
    QPushButton, QLineEdit, QComboBox {{ background: {t.field}; border: 1px solid {t.edge}; border-radius: 5px; }}
    QPlainTextEdit, QListWidget {{ background: {t.field}; border: 1px solid {t.edge}; border-radius: 5px; }}
    QPlainTextEdit:focus, QListWidget:focus {{ border-color: {t.accent}; }}
    QPushButton {{ padding: 4px 10px; }}
    QLineEdit {{ padding: 1px 3px; }}
    QPushButton:hover, QPushButton:focus, QLineEdit:focus {{ border-color: {t.accent}; }}
    QComboBox {{ padding: 3px 0 3px 7px; combobox-popup: 0; }}
    QComboBox:hover, QComboBox:focus {{ border-color: {t.accent}; }}
    QComboBox::drop-down {{ border: none; width: {size + 7}px; }}
    QComboBox::down-arrow {{ image: url(icons:arrow.svg); width: {size - 2}px; height: {size - 2}px; }}
    QComboBox QAbstractItemView {{ background: {t.field}; border: 1px solid {t.edge}; }}
    QRadioButton::indicator {{
        width: {2 * knob - 2}px; height: {2 * knob - 2}px; background: {t.field}; border: 1px solid {t.grey};
        border-radius: {knob}px;
    }}
    QRadioButton::indicator:checked {{ background: {t.accent}; border-color: {t.accent}; }}
    QRadioButton::indicator:focus {{ border-color: {t.ink}; }}
    QCheckBox::indicator, QListWidget::indicator {{
        width: {size}px; height: {size}px; background: {t.field}; border: 1px solid {t.grey}; border-radius: 3px;
    }}
    QCheckBox::indicator:checked, QListWidget::indicator:checked {{
        image: url(icons:tick-{t.name}.svg); background: {t.accent}; border-color: {t.accent};
    }}
    QCheckBox::indicator:disabled {{ background: {t.edge}; border-color: {t.edge}; }}
    QCheckBox::indicator:focus {{ border-color: {t.ink}; }}
    QMenu {{ background: {t.field}; border: 1px solid {t.edge}; padding: 4px; }}
    QMenu::item {{ padding: 4px 22px 4px 12px; border-radius: 4px; }}
    QMenu::item:selected {{ background: {t.accent}; color: {t.on_accent}; }}
    QMenu::item:disabled {{ color: {t.grey}; }}
    QMenu::separator {{ height: 1px; background: {t.edge}; margin: 4px; }}
    QPushButton:default {{ background: {t.accent}; color: {t.on_accent}; border-color: {t.accent}; }}
    QPushButton:disabled {{ color: {t.grey}; background: {t.panel}; border-color: {t.edge}; }}
    QPushButton:default:focus {{ border-color: {t.ink}; }}
    QToolButton {{ border: 1px solid transparent; border-radius: 5px; padding: {size // 4}px {size // 2}px; }}
    QToolButton:hover, QToolButton:checked {{ background: {t.edge}; }}
    QToolButton:focus {{ border-color: {t.accent}; }}
    QToolButton::menu-indicator {{ image: none; }}
    QToolButton[role=card] {{ font-size: {size - 1}px; padding: 4px 0; }}
    QToolButton[role=adder] {{ color: {t.accent}; border: 1px dashed {t.accent}; }}
    QToolButton[role=link] {{ color: {t.accent}; padding: 1px 0; background: transparent; }}
    QToolButton:disabled, QToolButton[role=link]:disabled {{ color: {t.grey}; }}
    QToolButton[role=tab] {{ color: {t.muted}; border-radius: 0; border-bottom: 2px solid transparent; }}
    QToolButton[role=tab]:checked {{ color: {t.ink}; background: transparent; border-bottom-color: {t.accent}; }}
    QSlider {{ min-height: {2 * knob + 4}px; }}
    QSlider::groove:horizontal {{ height: 4px; background: {t.edge}; border-radius: 2px; }}
    QSlider::sub-page:horizontal {{ background: {t.accent}; border-radius: 2px; }}
    QSlider::handle:horizontal {{
        width: {2 * knob - 4}px; margin: {2 - knob}px 0; border-radius: {knob}px;
        background: {t.ground}; border: 2px solid {t.accent};
    }}
    QSlider::handle:horizontal:focus, QSlider::handle:horizontal:hover {{ background: {t.accent}; }}
    QProgressBar {{ border: none; background: {t.edge}; border-radius: 3px; max-height: 6px; }}
    QProgressBar::chunk {{ background: {t.accent}; border-radius: 3px; }}
    QScrollBar:vertical {{ width: 9px; background: transparent; }}
    QScrollBar::handle:vertical {{ background: {t.edge}; border-radius: 3px; margin: 1px; min-height: 30px; }}
    QScrollBar::add-line:vertical, QScrollBar::sub-line:vertical {{ height: 0; }}
    QScrollBar::add-page:vertical, QScrollBar::sub-page:vertical {{ background: transparent; }}
    """
