"""The UK unitised with-profit fund."""

from engine.protocol.model import Model
from engine.funds.uk_unitised.vocabulary import VOCABULARY

MODEL = Model(
    VOCABULARY, "UK unitised with-profit fund", "engine.funds.uk_unitised.book:UnitisedBook"
)
