"""The bar under the plots: play, step, scrub, and new noise."""

from PySide6.QtWidgets import QFrame

from core.params import Form, Param
from gui.panels.inputs.fields import FlagField, Slider
from gui.panels.inputs.screen_reader import Spoken
from gui.panels.widgets import Combo, button, label, row, set_icon, size_icons, tool
from gui.state.playback import SPEEDS
from gui.state.session import Session
from gui.views.scene_views import scene_views_of


class Timeline(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, playback = session, session.playback
        self.setProperty("role", "bottom")
        self.buttons = {
            "start": tool("To the start", lambda: playback.step(-playback.last), "To the start (Home)"),
            "back": tool("Half a step back", lambda: playback.step(-1), "Half a step back (← or Page Up)"),
            "play": tool("Play or pause", playback.toggle, "Play or pause (Space)"),
            "forward": tool("Half a step on", lambda: playback.step(1), "Half a step on (→ or Page Down)"),
            "end": tool("To the end", lambda: playback.step(playback.last), "To the end (End)"),
            "loop": tool("Loop", lambda: playback.set_loop(not playback.loop), "Loop (L)"),
        }
        self.buttons["loop"].setCheckable(True)
        self.slider, self.place = Slider("Timeline"), label()
        self.slider.valueChanged.connect(playback.seek)
        self.slider.chosen.connect(self._go_to_step)
        self.slider.sliderPressed.connect(playback.pause)
        self.speed = Combo("Speed", ((f"{speed:g}×" if speed >= 1 else f"1/{1 / speed:g}×", speed) for speed in SPEEDS))
        self.speed.activated.connect(lambda: playback.set_speed(self.speed.currentData()))
        hint = "The smoother uses all measurements, and not only those up to the cursor (W)."
        self.whole_run = FlagField(Param(Form.FLAG, "Whole run", hint))
        self.whole_run.edited.connect(lambda on: session.look(whole_run=on))
        self.new_noise = button("New noise", session.new_noise, "Other random draws (N)")
        *transport, loop = self.buttons.values()
        layout = row(
            row(*transport, spacing=0),
            self.slider,
            self.place,
            self.speed,
            loop,
            self.whole_run,
            self.new_noise,
            spacing=10,
        )
        layout.setContentsMargins(8, 5, 10, 5)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        session.moment_changed.connect(self._show_place)
        session.scene_changed.connect(self._show_state)
        playback.changed.connect(self._show_state)
        self._show_state()

    def restyle(self, size: int) -> None:
        size_icons(self, size)
        self.whole_run.box.setMinimumWidth(self.whole_run.box.sizeHint().width())
        self._show_place()

    def _show_place(self) -> None:
        playback = self.session.playback
        self.slider.blockSignals(True)
        self.slider.setMaximum(playback.last)
        self.slider.setValue(playback.half)
        self.slider.blockSignals(False)
        if (result := self.session.result) is None:
            return
        place, metrics = scene_views_of(result.scene).place, self.place.fontMetrics()
        # A fixed size keeps the bar from being laid out anew at every step.
        ends = (place(result, k, False).translate(dict.fromkeys(range(49, 58), "0")) for k in (0, playback.count - 1))
        text = place(result, playback.k, playback.updated)
        self.place.setFixedSize(max(map(metrics.horizontalAdvance, (*ends, text))) + 4, metrics.height())
        self.place.setText(text)
        self.slider.voice.tell(Spoken(text, playback.k + 1, 1, playback.count))

    def _go_to_step(self, step: float) -> None:
        self.session.playback.pause()
        self.session.playback.seek(2 * round(step) - 1)

    def _show_state(self) -> None:
        playback, scene = self.session.playback, self.session.scene
        for name, each in self.buttons.items():
            set_icon(each, "pause" if name == "play" and playback.playing else name, self.session.theme.ink)
        self.buttons["loop"].setChecked(playback.loop)
        self.speed.choose(playback.speed)
        self.whole_run.show_value(scene.view.whole_run)
        self.whole_run.setVisible(self.session.scene_views.smooths(scene))
        self.new_noise.setVisible(self.session.scene_views.random(scene))
