"""The errors for a model that fastmcf cannot solve."""

from __future__ import annotations

from collections.abc import Iterable

_NEXT_STEP = (
    'To solve the model with another solver, uncertified, pass fallback="highs" '
    "(or any solver's name)."
)


class NotANetworkError(ValueError):
    """fastmcf cannot prove an answer. Each cause has a subclass, except `general=False`.

    `reason` says why. `constraints` and `variables` name the components in the way.
    """

    next_step = _NEXT_STEP

    def __init__(
        self, reason: str, constraints: Iterable[str] = (), variables: Iterable[str] = ()
    ) -> None:
        super().__init__(reason)
        self.reason = reason
        self.constraints = tuple(constraints)
        self.variables = tuple(variables)

    def __str__(self) -> str:
        return self.reason if "fallback=" in self.reason else f"{self.reason}\n{self.next_step}"


class NonlinearError(NotANetworkError):
    """The model is not one mixed-integer linear program."""


class LimitError(NotANetworkError):
    """An exact answer would take numbers that are too long, or too much work on them."""


class FractionalError(NotANetworkError):
    """The relaxation's optimum is not whole, and there is to be no branching."""


def needing_one_plan(refusal: FractionalError, lacking: str) -> FractionalError:
    """For a report that is only defined on a relaxation's optimum."""
    error = FractionalError(f"The model needs branching, so {lacking}.", (), refusal.variables)
    error.next_step = "For one plan, solve the model, fix its integer variables, and ask again."
    return error
