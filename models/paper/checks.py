"""How far a trained value network lies from the plain mean of the windows that it learned from."""

from collections.abc import Callable, Sequence

import numpy as np

from models.paper.model import ValueNetwork
from models.paper.payoffs import WindowPayoff
from models.paper.windows import Windows
from models.series import Floats

# Judgements.
_CHECKED_SPOTS, _GRID_SPOTS = 101, 1024  # where the gap is given, and where the network is read for it
_CHECK_DEVIATIONS = 0.15  # total volatilities within which a window is near: wider is less noisy, and less local
_CHECKED_TOGETHER = 32  # payoffs that share a pass over the windows, trading memory for time


def checked_gaps(
    windows_of: Callable[[float], Windows],
    payoffs: Sequence[WindowPayoff],
    networks: Sequence[ValueNetwork],
    tick: Callable[[], None],
) -> list[Floats]:
    """For each network, two rows: spots, and its value less the plain mean of the windows that start near each."""
    found: dict[int, Floats] = {}
    for steps in {network.steps for network in networks}:
        windows, own = windows_of(steps), [index for index, each in enumerate(networks) if each.steps == steps]
        for first in range(0, len(own), _CHECKED_TOGETHER):
            some = own[first : first + _CHECKED_TOGETHER]
            deflated = np.empty((len(some), windows.count))
            for j, prices in windows.chunks():
                tick()
                deflated[:, j] = [windows.deflated(payoffs[index], j, prices) for index in some]
            found |= {index: _gaps(windows, row, networks[index]) for index, row in zip(some, deflated, strict=True)}
    return [found[index] for index in range(len(networks))]


def _gaps(windows: Windows, deflated: Floats, network: ValueNetwork) -> Floats:
    order = windows.spots.argsort()
    spots = windows.spots[order]
    grid = np.geomspace(spots[0], spots[-1], _GRID_SPOTS)
    totals = np.append(0, np.cumsum(np.interp(spots, grid, network.value(grid, network.steps)) - deflated[order]))
    centres = spots[np.linspace(0, len(spots) - 1, _CHECKED_SPOTS).astype(int)]
    reach = np.exp(_CHECK_DEVIATIONS * windows.step_volatility * windows.steps**0.5)
    first, last = spots.searchsorted(centres / reach), spots.searchsorted(centres * reach, "right")
    return np.stack([centres, (totals[last] - totals[first]) / (last - first)])
