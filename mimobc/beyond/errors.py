"""What mimobc raises and warns of, beside ValueError."""


class InfeasibleError(RuntimeError):
    """No design meets the targets.

    `proven` says whether none exists, or only that none was found. `fraction` times
    the targets was reached, though perhaps only with very much power.
    """

    def __init__(self, reason: str, proven: bool, fraction: float) -> None:
        super().__init__(reason, proven, fraction)
        self.reason, self.proven, self.fraction = reason, proven, fraction

    def __str__(self) -> str:
        verdict = "The targets are proven infeasible"
        if not self.proven:
            verdict = "No design was found, though infeasibility is not proven"
        return (
            f"{verdict}: {self.reason}. "
            f"The largest fraction of the targets reached is {self.fraction:g}."
        )


class ConvergenceWarning(UserWarning):
    """The design meets its targets, but its search ended before an optimum."""
