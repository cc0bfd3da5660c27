"""When the curves have settled."""

from geoseg.solver.evolution import Evolution

WINDOW = 5  # steps
# A gain is negligible below this share of the curves' own energy, σ × length, in a window.
_GAIN = 4e-4
# Motions are root mean squares where there are data, in node spacings a step.
_SLOW = 0.02
_STILL = 0.005
# Curves that quiver without gaining get this many windows.
_PATIENCE = 4
# The user's own time step may be so short that a far-off goal is approached by tiny gains and moves.
_STRICTNESS_UNDAMPED = 0.01


def negligible_gain(evolution: Evolution) -> float:
    return _GAIN * evolution.sigma * evolution.length


class Watch:
    """Follows an evolution from the start, or from the last seeding."""

    def __init__(self, damped: bool) -> None:
        self._damped, self._strictness = damped, 1.0 if damped else _STRICTNESS_UNDAMPED
        self._energies: list[float] = []
        self._motions: list[float] = []

    def settled(self, evolution: Evolution) -> bool:
        """To be asked once after each step."""
        if not len(evolution.front.network.faces):
            return True
        self._energies.append(evolution.energy)
        self._motions.append(evolution.motion / self._strictness)
        # Curves can go on straightening for long inside wide gaps, where they change no result.
        if self._damped and len(self._motions) > WINDOW and 0 < max(self._motions[-WINDOW:]) < _STILL:
            return True
        windows = 1 if self._motions[-1] < _SLOW else _PATIENCE
        earlier, recent = self._energies[: -windows * WINDOW], self._energies[-windows * WINDOW :]
        return bool(earlier) and min(earlier) - min(recent) < windows * self._strictness * negligible_gain(
            evolution
        )
