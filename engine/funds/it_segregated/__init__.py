"""The Italian segregated fund, or gestione separata."""

from engine.funds.it_segregated.vocabulary import VOCABULARY
from engine.protocol.model import Model

MODEL = Model(VOCABULARY, "Italian segregated fund", "engine.funds.it_segregated.book:ItalianBook")
