"""The plain products of Abbink and Saker's paper on fair value: three models on one projector."""

from engine.funds.plain import vocabulary
from engine.protocol.model import Model

TERM_ASSURANCE = Model(
    vocabulary.TERM_ASSURANCE, "Term assurance", f"{__name__}.term_assurance:TermAssuranceBook"
)
ANNUITY = Model(vocabulary.ANNUITY, "Annuity in payment", f"{__name__}.annuity:AnnuityBook")
UNIT_LINKED = Model(
    vocabulary.UNIT_LINKED, "Unit-linked policy", f"{__name__}.unit_linked:UnitLinkedBook"
)
