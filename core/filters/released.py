"""Methods that a released version had, and that programs may still call. Nothing in this package needs them."""

from typing import Any


class ReleasedMethods:
    def likelihood_in_numpy(self: Any, model: Any, data: Any) -> float:
        """Return the log-likelihood, without a kernel."""
        return self.in_numpy(model, data, 0).log_likelihood

    def recipe(self, model: Any) -> None:
        """Return None, which says that there is no hand-written kernel for this filter."""

    def unchanged_from(self, original: type) -> bool:
        """Return whether it overrides no method of `original` but `objection` and `remarks`."""
        own = (cls for cls in type(self).__mro__ if cls not in original.__mro__)
        methods = {name for cls in own for name in vars(cls) if not name.startswith("__")} - {"objection", "remarks"}
        return not any(callable(getattr(original, name, None)) for name in methods)
