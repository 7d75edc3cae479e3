"""The density of a motion's step, where the step is not Gaussian."""

from core.equations.code import code_of
from core.equations.density import StepDensity
from core.equations.syntax import Mistake
from core.errors import InputError
from core.measurements import Step
from core.models.equation_motion import EquationMotion
from core.models.motion import Motion
from core.models.typed import Bound
from core.numerics.linalg import Array


class ExactStep:
    """The density of a typed step with noise inside a function. It raises `InputError` if no formula gives it."""

    def __init__(self, motion: EquationMotion) -> None:
        try:
            self._density = StepDensity(motion.program)
        except Mistake as mistake:
            raise InputError(
                f"it needs the density of a step, which has no formula here: line {mistake.place.line} of the motion "
                f"{mistake.hint}."
            ) from None
        self._motion = motion
        self._operands = Bound(code_of(self._density.operands, motion.code.names), motion.numbers, "motion.equations")

    @classmethod
    def of(cls, motion: Motion) -> "ExactStep | None":
        """Return None for a motion whose step is N(f(x), Q)."""
        return cls(motion) if isinstance(motion, EquationMotion) and not motion.code.gaussian else None

    def log_densities(self, targets: Array, x: Array, step: Step) -> Array:
        """Return log p(target | x) (M, N), for `targets` (M, n) and states x (N, n)."""
        targets, space = targets[:, None], self._motion.space
        if space.circles:  # each angle is taken on the turn that is nearest to where the step leads
            moved = self._motion.move(x, step)
            targets = moved + space.difference(targets, moved)
        return self._density.log(targets, self._operands("value", x, step, before=True))
