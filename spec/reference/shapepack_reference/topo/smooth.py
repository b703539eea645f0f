"""topo-positions.md: the smooth and the choosing style."""

from ..symbols import SymbolDecoder, uniform
from .residuals import Style, extent, log_of, prior, scale, value
from .rings import Rings
from .stencils import Forecast, Prediction, Weights, find_stencil
from .tables import Family
from .vectors import Cell


class Smooth(Style):
    def __init__(
        self,
        coder: SymbolDecoder,
        rings: Rings,
        cells: list[Cell],
        weights: Weights,
        choosing: bool,
    ) -> None:
        super().__init__(coder, rings, cells)
        self.weights, self.choosing = weights, choosing
        self.forecast = Forecast(rings)
        self.tokens = [[[prior(level) for level in range(12)] for _ in range(5)] for _ in range(2)]
        self.choices = Family(uniform(3) for _ in range(240))
        self.mark = [0] * len(cells)

    def skip(self, v: int) -> None:
        self.forecast.inherit(v)

    def place(self, v: int) -> None:
        stencil = find_stencil(self.rings, self.cells, v)
        choice = 0
        if self.choosing:
            agree = (stencil.simple[0] - stencil.simple[1]).length() < 4 + stencil.size // 16
            marks = self.mark[stencil.near[0]] + self.mark[stencil.near[1]]
            parent = 6 * stencil.shape + 2 * marks + agree
            choice = min(self.choices.symbol(self.coder, parent, stencil.variety), 2)
        t = self.mark[v] = min(choice, 1)
        prediction = Prediction(stencil, self.weights)
        logs = self.forecast.find(stencil, t)
        if choice > 0:
            prediction.along = prediction.across = stencil.simple[choice - 1].floats()

        def read(c: int, log: int) -> int:
            shift, level = scale(log)
            return self.rest(self.coder.symbol(self.tokens[t][c][level]), shift)

        i, j, _ = prediction.axes
        z0 = read(0, logs[0])
        z1 = read(1 + (z0 <= 2), logs[0])
        x, y = value(prediction.along[i], z0), value(prediction.along[j], z1)
        surprise = max(log_of((extent(z0) + extent(z1)) // 2) - logs[0], -256) >> 2
        z2 = read(3 + (max(z0, z1) <= 2), logs[1] + surprise)
        self.forecast.learn(v, z0, z1, z2)
        self.cells[v] = stencil.origin + prediction.cell([x, y, value(prediction.height(x, y), z2)])
