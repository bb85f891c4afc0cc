"""The standard fund as a heavylight model. Its fund-level steps are those of the NumPy version."""

import numpy as np
from heavylight import LightModel, agg

from tests.engine.funds.fr_euro import reference


class Fund(LightModel):
    def __init__(self, data):
        super().__init__(agg_function=None)
        self.data, self.paths = data, None

    @agg(lambda results: results)
    def results(self, t):
        """heavylight calls this for each `t` in turn, and keeps what it gives."""
        return reference.results(self.closed(t))

    def shared(self, year):
        before = self.closed(year - 1)
        return reference.share(
            self.data, before, self.paths, year, self.reserve(year - 1), self.in_force(year - 1)
        )

    def served(self, year):
        return reference.served_rates(self.data, self.shared(year), year)

    def persisting(self, year):
        return reference.persistence(self.data, self.shared(year), year, self.served(year))

    def remaining(self, year):
        return self.persisting(year) * self.data.kept[year - 1][:, None]

    def in_force(self, year):
        return (
            self.in_force(year - 1) * self.persisting(year)
            if year
            else np.ones_like(self.reserve(0))
        )

    def premiums(self, year):
        return self.data.due[year - 1][:, None] * self.in_force(year)

    def invested(self, year):
        return self.premiums(year) * (1 - self.data.loading)[:, None]

    def left(self, year):
        return (
            self.reserve(year - 1)
            * reference.growth(self.data, self.served(year))
            * self.remaining(year)
        )

    def floor_left(self, year):
        growth = reference.growth(self.data, self.data.guarantee[year - 1])
        return self.floor(year - 1) * growth[:, None] * self.remaining(year)

    def reserve(self, year):
        if year == 0:
            return np.outer(self.data.reserve, np.ones(self.paths.deflator.shape[1]))
        return self.left(year) + self.invested(year)

    def floor(self, year):
        return self.floor_left(year) + self.invested(year) if year else self.reserve(0)

    def closed(self, year):
        if year == 0:
            return reference.opening(self.data, self.paths)
        shared = self.shared(year)
        paid = self.reserve(year - 1).sum(axis=0) + shared.credited - self.left(year).sum(axis=0)
        guaranteed = (1 + self.data.guarantee[year - 1]) @ self.floor(year - 1) - self.floor_left(
            year
        ).sum(axis=0)
        flows = (paid, guaranteed, self.premiums(year), self.reserve(year), self.floor(year))
        return reference.close(self.data, shared, self.paths, year, *flows)


def projector(data):
    """After a first batch, heavylight knows when it can free each array."""
    model, trained = Fund(data), []

    def project(paths):
        model.paths = paths
        if trained:
            model.RunOptimized()
        else:
            model.RunModel(data.years)
            trained.append(True)
        return model.cache_agg["results"][data.years,]

    return project
