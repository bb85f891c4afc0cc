"""The participating contract with a yearly guarantee, of Ballotta, Esposito and Haberman."""

from engine.funds.cliquet.vocabulary import VOCABULARY
from engine.protocol.model import Model

MODEL = Model(VOCABULARY, "Cliquet contract", "engine.funds.cliquet.book:CliquetBook")
