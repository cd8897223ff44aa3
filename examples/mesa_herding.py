"""Traders who copy each other's mood, after Kirman's ants, as a Mesa model."""

import mesa

TITLE = "Herding (Mesa)"
PARAMETERS = {
    "whim": (0.005, 0.3, 0.05, "chance of changing mood alone"),
    "herding": (0.0, 1.0, 0.5, "chance of copying another trader"),
    "traders": 30,
}


class Trader(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        self.optimist = self.random.random() < 0.5

    def step(self):
        if self.random.random() < self.model.whim:
            self.optimist = not self.optimist
        elif self.random.random() < self.model.herding:
            self.optimist = self.random.choice(self.model.traders).optimist


class Market(mesa.Model):
    def __init__(self, whim, herding, traders, seed=None):
        super().__init__(seed=seed)
        self.whim, self.herding = whim, herding
        self.traders = list(Trader.create_agents(self, traders))
        self.collector = mesa.DataCollector({"optimists": Market.optimists})

    def optimists(self):
        return sum(trader.optimist for trader in self.traders) / len(self.traders)

    def step(self):
        self.agents.shuffle_do("step")
        self.collector.collect(self)


MODEL = Market
