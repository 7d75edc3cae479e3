"""Every formula that the step inspector shows. The set is fixed, so each is typeset once."""

from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from core.diagnostics.explanation import ExplanationLine


class Formula(Enum):
    """The symbol, the formula in Unicode, and the formula in LaTeX."""

    MOVE = "x⁻", "x⁻ = F x", r"x^- = F\,x"
    MOVE_OFFSET = "x⁻", "x⁻ = F x + b", r"x^- = F\,x + b"
    MOVE_INPUT = "x⁻", "x⁻ = F x + B u", r"x^- = F\,x + B\,u"
    MOVE_INPUT_OFFSET = "x⁻", "x⁻ = F x + B u + b", r"x^- = F\,x + B\,u + b"
    MOVE_DRIVEN = "x⁻", "x⁻ = f(x, u)", r"x^- = f(x, u)"
    MOVE_CURVED = "x⁻", "x⁻ = f(x)", r"x^- = f(x)"
    MOVE_TANGENT = "F", "F = ∂f/∂x", r"F = \partial f / \partial x"
    SPREAD = "P⁻", "P⁻ = F P Fᵀ + Q", r"P^- = F\,P\,F^T + Q"
    SPREAD_FORGETTING = "P⁻", "P⁻ = F P Fᵀ / λ + Q", r"P^- = F\,P\,F^T / \lambda + Q"

    INNOVATION = "ν", "ν = y − H x⁻", r"\nu = y - H\,x^-"
    INNOVATION_OFFSET = "ν", "ν = y − H x⁻ − c", r"\nu = y - H\,x^- - c"
    INNOVATION_CURVED = "ν", "ν = y − h(x⁻)", r"\nu = y - h(x^-)"
    INNOVATION_ITERATED = "ν", "ν = y − h(xᵢ) − H (x⁻ − xᵢ)", r"\nu = y - h(x_i) - H\,(x^- - x_i)"
    INNOVATION_EXPECTED = "ν", "ν = y − ŷ", r"\nu = y - \hat{y}"
    INNOVATION_COMBINED = "ν", "ν = Σ βᵢ νᵢ", r"\nu = \sum \beta_i\,\nu_i"
    SENSOR_TANGENT = "H", "H = ∂h/∂x", r"H = \partial h / \partial x"
    S = "S", "S = H P⁻ Hᵀ + R", r"S = H\,P^-\,H^T + R"
    S_ROBUST = "S", "S = H P⁻ Hᵀ + R / w", r"S = H\,P^-\,H^T + R / w"
    DISTANCE = "d", "d = √(νᵀ S⁻¹ ν)", r"d = \sqrt{\nu^T S^{-1}\,\nu}"
    GAIN = "K", "K = P⁻ Hᵀ S⁻¹", r"K = P^-\,H^T S^{-1}"
    CORRECT = "x", "x = x⁻ + K ν", r"x = x^- + K\,\nu"
    SHRINK = "P", "P = (I − K H) P⁻", r"P = (I - K\,H)\,P^-"
    KEEP_MEAN = "x", "x = x⁻", r"x = x^-"
    KEEP_COV = "P", "P = P⁻", r"P = P^-"

    POINTS_MOVE = "x⁻", "x⁻ = Σ wᵢ f(χᵢ)", r"x^- = \sum w_i\,f(\chi_i)"
    POINTS_SPREAD = "P⁻", "P⁻ = cov f(χ) + Q", r"P^- = \mathrm{cov}\,f(\chi) + Q"
    POINTS_EXPECT = "ŷ", "ŷ = Σ wᵢ h(χᵢ)", r"\hat{y} = \sum w_i\,h(\chi_i)"
    POINTS_S = "S", "S = cov h(χ) + R", r"S = \mathrm{cov}\,h(\chi) + R"
    POINTS_CROSS = "C", "C = cov(χ, h(χ))", r"C = \mathrm{cov}(\chi,\,h(\chi))"
    POINTS_GAIN = "K", "K = C S⁻¹", r"K = C\,S^{-1}"
    POINTS_SHRINK = "P", "P = P⁻ − K S Kᵀ", r"P = P^- - K\,S\,K^T"

    EFFECTIVE = "N_eff", "N_eff = 1 / Σ wᵢ²", r"N_{\mathrm{eff}} = 1 / \sum w_i^2"
    SAMPLE = "", "χᵢ ← f(χᵢ) + noise", r"\chi_i \leftarrow f(\chi_i) + \mathrm{noise}"
    WEIGH = "", "wᵢ ∝ wᵢ p(y | χᵢ)", r"w_i \propto w_i\,p(y \mid \chi_i)"
    CLOUD_MEAN = "x", "x = Σ wᵢ χᵢ", r"x = \sum w_i\,\chi_i"
    SHIFT = "", "χᵢ ← χᵢ + K (y + vᵢ − h(χᵢ))", r"\chi_i \leftarrow \chi_i + K\,(y + v_i - h(\chi_i))"

    BLUR = "", "p⁻(j) = Σᵢ p(j | i) p(i)", r"p^-(j) = \sum_i p(j \mid i)\,p(i)"
    BAYES = "", "p(j) ∝ p(y | j) p⁻(j)", r"p(j) \propto p(y \mid j)\,p^-(j)"
    MODES_SWITCH = "μ⁻", "μⱼ⁻ = Σᵢ p(j | i) μᵢ", r"\mu_j^- = \sum_i p(j \mid i)\,\mu_i"
    MODES_WEIGH = "μ", "μⱼ ∝ p(y | j) μⱼ⁻", r"\mu_j \propto p(y \mid j)\,\mu_j^-"
    MODES_MEAN = "x", "x = Σ μⱼ xⱼ", r"x = \sum \mu_j\,x_j"

    def line(self, heading: str, value: ArrayLike | None = None, note: str = "") -> ExplanationLine:
        name, text, latex = self.value
        return ExplanationLine(
            heading, latex, text, name, None if value is None else np.array(value, dtype=float), note
        )


def given(heading: str, name: str = "", value: ArrayLike | None = None, note: str = "") -> ExplanationLine:
    """A line without a formula."""
    return ExplanationLine(heading, "", "", name, None if value is None else np.array(value, dtype=float), note)
