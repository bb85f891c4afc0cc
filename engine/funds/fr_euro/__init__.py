"""The French euro fund."""

from engine.funds.fr_euro.vocabulary import VOCABULARY
from engine.protocol.model import Model

MODEL = Model(VOCABULARY, "French euro fund", "engine.funds.fr_euro.book:FrenchBook")
