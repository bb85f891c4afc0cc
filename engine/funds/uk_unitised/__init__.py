"""The UK unitised with-profit fund."""

from engine.funds.uk_unitised.vocabulary import VOCABULARY
from engine.protocol.model import Model

MODEL = Model(
    VOCABULARY, "UK unitised with-profit fund", "engine.funds.uk_unitised.book:UnitisedBook"
)
