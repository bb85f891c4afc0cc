"""The Indian with-profit fund."""

from engine.funds.in_with_profit.vocabulary import VOCABULARY
from engine.protocol.model import Model

MODEL = Model(VOCABULARY, "Indian with-profit fund", "engine.funds.in_with_profit.book:IndianBook")
