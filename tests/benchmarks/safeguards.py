"""What decimal ties and the checks on ranges cost, against the same valuation without each."""

from unittest.mock import patch

from attrs import evolve

from engine.valuation import projection
from engine.valuation.loading import load_fund
from engine.valuation.totals import total_batch
from rulelang.analysis.program import Program
from tests.benchmarks.measure import best_of, show
from tests.benchmarks.speed import standard


def in_binary(_, term):
    operation = term.operation
    is_tolerant = operation.types in ("order", "equality") or operation.name == "floor"
    return operation.exact if is_tolerant else operation.formula


def variants(fund):
    """Each projects all the scenarios. Rules are compiled as a projection is made."""
    made = {"as it is": projection.Projection(fund)}
    with patch.object(projection, "with_path_checks", lambda program: program):
        made["checks on ranges"] = projection.Projection(fund)
    with patch.object(Program, "formula_of", in_binary):
        plain = evolve(fund.program, near_ties=frozenset())
        made["decimal ties"] = projection.Projection(evolve(fund, program=plain))
    return {
        name: lambda each=each: [total_batch(each, batch) for batch in each.batches()]
        for name, each in made.items()
    }


def safeguards():
    funds = {"the standard fund": standard()}
    funds |= {name: load_fund(f"example:{name}", scenarios=2048) for name in ("italy", "uk")}
    for name, fund in funds.items():
        took = best_of(25, **variants(fund))
        for part in ("decimal ties", "checks on ranges"):
            show(f"{name}: time with {part}, over that without", took["as it is"] / took[part])
