"""What a fund model provides. The rest of the engine knows models only through these classes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from attrs import field, frozen

from engine.protocol.settings.scr import ScrSettings
from engine.protocol.settings.mcev import McevSettings
from engine.files.settings import Rate, Section, setting
from engine.files.source import TableSource
from engine.components.ledger import Accounts, Ledger
from engine.protocol.exhibits import Exhibit
from engine.output.report import Table
from engine.scenarios.curves import Curve
from engine.scenarios.paths import Paths
from engine.scenarios.settings import CurveSettings, ScenarioSettings
from engine.protocol.settings.stress import Stress
from rulelang.arrays import Records
from rulelang.backends.history import Known
from rulelang.backends.workspace import Workspace
from rulelang.diagnostics import Log

if TYPE_CHECKING:
    from engine.analyses.run.valuation import Valuation
    from engine.valuation.workers import Workers

LONGEST_HORIZON = 100
FUND_FORMAT = 1


@frozen(kw_only=True)
class FundSettings:
    """The keys of every fund file. A model's subclass adds its own."""

    format: int = setting(FUND_FORMAT, low=1)
    model: str
    name: str = ""
    rules: str
    valuation_date: date
    years: int = setting(low=1, high=LONGEST_HORIZON)
    params: dict[str, bool | float | Rate] = field(factory=dict)
    history: TableSource | None = None
    market_fund: Path | None = None
    curve: CurveSettings | None = None
    scenarios: ScenarioSettings = field(factory=ScenarioSettings)
    mcev: McevSettings = field(factory=McevSettings)
    stresses: dict[str, Stress] = field(factory=dict)
    scr: ScrSettings = field(factory=ScrSettings)
    origin: Section = field(factory=Section, eq=False, repr=False)


@frozen
class Supplement:
    """What one model adds to the result of `run`."""

    figures: Mapping[str, Any] = field(factory=dict)
    """More JSON keys."""
    tables: tuple[Table, ...] = ()
    exhibits: tuple[Exhibit, ...] = ()


class Book(ABC):
    """A fund's policies, assets and assumptions, as read from its files. It can be pickled."""

    Settings: ClassVar[type[FundSettings]]
    accounts: ClassVar[Accounts]

    @classmethod
    @abstractmethod
    def read(cls, settings: Any, curve: Curve, log: Log) -> Self:
        """`settings` is a `Settings`. Raises `InputError` with all that is wrong."""

    @property
    @abstractmethod
    def policy_names(self) -> Sequence[str]:
        """One for each model point."""

    @property
    @abstractmethod
    def indices(self) -> Sequence[str]:
        """Those that the scenarios must have, whatever the rules read."""

    @property
    def history(self) -> Known:
        """The past values of inputs that the fund's own tables give."""
        return {}

    @abstractmethod
    def projector(self, curve: Curve, years: int) -> Projector:
        """The book made ready for one curve and horizon."""

    def supplement(self, valuation: Valuation, workers: Workers) -> Supplement:
        """The model's own measures. It may project again; studies do not call it."""
        return Supplement()


class Projector(ABC):
    """Holds nothing that changes, so several threads share it."""

    assets: float
    """Their market value at the valuation date."""
    surplus: float
    """Their book value less that of the liabilities. Its return to shareholders is no profit."""
    terms: int
    """The longest zero-coupon price that it reads."""
    fixed: Records
    """[year - 1, model point]: the vocabulary's fixed inputs."""

    @abstractmethod
    def open(self, space: Workspace) -> Any:
        """The state at the valuation date, for each block of the workspace.

        It is a nest of named tuples of arrays whose first axis is the block, and whose records
        hold only rows.
        """

    @abstractmethod
    def advance(
        self, state: Any, paths: Paths, space: Workspace, ledger: Ledger, first: int, last: int
    ) -> None:
        """Project the years `first` to `last`. `paths` has [block, lane] for [scenario]."""


class CompiledProjector(Projector):
    """One whose years are a kernel, which takes a `basis` that is the same in every scenario."""

    kernel: ClassVar[Callable[..., None]]
    basis: Any

    def advance(
        self, state: Any, paths: Paths, space: Workspace, ledger: Ledger, first: int, last: int
    ) -> None:
        type(self).kernel(self.basis, state, paths, space.named_frame, ledger, first, last)
