"""From the emitter's source straight to LLVM's instructions.

numba would take a few milliseconds a line to rebuild the flow of control from bytecode and to infer
the types. This source needs neither: it has only assignments, `for`, `while` and `if`, and a
variable keeps its first type. Each operator and call still gets numba's own typing and code.
"""

from __future__ import annotations

import ast
import operator
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from numba.core import cgutils, types
from numba.extending import intrinsic

from rulelang.backends.layout import LANES
from rulelang.backends.primitives import NAMESPACE
from rulelang.backends.simd import mark_parallel

_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: operator.pow, ast.USub: operator.neg, ast.Not: operator.not_,
    ast.BitAnd: operator.and_, ast.And: operator.and_, ast.BitOr: operator.or_,
    ast.Eq: operator.eq, ast.NotEq: operator.ne,
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip
_LITERALS = {bool: types.boolean, int: types.int64, float: types.float64}


class _Typed(NamedTuple):
    kind: Any
    """numba's type."""
    value: Any
    """LLVM's value."""


def translated(source: str) -> Any:
    """For compiled code to call with a tuple of the arguments of the function in `source`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (function,) = ast.parse(source).body
        assert isinstance(function, ast.FunctionDef)
        translator = _Translator(context, builder, function)
        values = cgutils.unpack_tuple(builder, arguments[0])
        for name, kind, value in zip(function.args.args, signature.args[0], values, strict=True):
            translator.assign(name.arg, _Typed(kind, value))
        translator.run(function.body)

    return intrinsic(lambda _, arguments: (types.void(arguments), generate))


@cache
def _resolve(typing: Any, function: Any, kinds: tuple[Any, ...]) -> tuple[Any, Any]:
    """numba tries every overload each time, those for arrays included."""
    callee = typing.resolve_value_type(function)
    return callee, typing.resolve_function_type(callee, kinds, {})


class _Translator:
    writes_code = True
    """So its methods are part of the key in the cache."""

    def __init__(self, context: Any, builder: Any, function: ast.FunctionDef) -> None:
        self.context, self.builder = context, builder
        names = (node for node in ast.walk(function) if isinstance(node, ast.Name))
        self.assignments = Counter(name.id for name in names if isinstance(name.ctx, ast.Store))
        self.values: dict[str, _Typed] = {}
        self.cells: dict[str, _Typed] = {}
        """The addresses of the variables that are assigned in more than one place."""

    def run(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            match statement:
                case ast.Assign([target], value):
                    self._store(target, self._evaluate(value))
                case ast.AugAssign(target, op, value):
                    self._store(target, self._call(_OPERATORS[type(op)], [target, value]))
                case ast.Expr(value):
                    self._evaluate(value)
                case ast.If(test, body, []):
                    with self.builder.if_then(self._evaluate(test).value):
                        self.run(body)
                case ast.While(test, body, []):
                    self._repeat(test, body)
                case ast.For(ast.Name(name), ast.Call(ast.Name("range"), [count]), body, []):
                    self._count(name, self._evaluate(count), body)
                case ast.For(ast.Name(name), ast.Call(ast.Name("lanes"), []), body, []):
                    first = len(self.builder.function.blocks)
                    self._count(name, self._constant(LANES), body)
                    made = self.builder.function.blocks[first:]
                    mark_parallel([each for each in made if each.is_terminated], header=made[0])
                case _:
                    raise AssertionError(ast.unparse(statement))

    def assign(self, name: str, new: _Typed) -> None:
        if self.assignments[name] <= 1:
            self.values[name] = new
            return
        if name not in self.cells:
            self.cells[name] = _Typed(new.kind, cgutils.alloca_once(self.builder, new.value.type))
        assert new.kind == self.cells[name].kind, name
        self.builder.store(new.value, self.cells[name].value)

    def _store(self, target: ast.expr, new: _Typed) -> None:
        if isinstance(target, ast.Name):
            self.assign(target.id, new)
        else:
            assert isinstance(target, ast.Subscript)
            self.builder.store(self._cast(new, types.float64), self._address(target))

    def _count(self, name: str, count: _Typed, body: list[ast.stmt]) -> None:
        with cgutils.for_range(self.builder, count.value) as loop:
            self.assign(name, _Typed(count.kind, loop.index))
            self.run(body)

    def _repeat(self, test: ast.expr, body: list[ast.stmt]) -> None:
        self.builder.branch(header := self.builder.append_basic_block("while"))
        self.builder.position_at_end(header)
        with self.builder.if_then(self._evaluate(test).value):
            self.run(body)
            self.builder.branch(header)

    def _evaluate(self, node: ast.expr) -> _Typed:
        match node:
            case ast.Name(name) if name in self.values:
                return self.values[name]
            case ast.Name(name) if name in self.cells:
                return _Typed(self.cells[name].kind, self.builder.load(self.cells[name].value))
            case ast.Name(name):
                return self._constant(NAMESPACE[name])
            case ast.Constant(value):
                return self._constant(value)
            case ast.Subscript():
                return _Typed(types.float64, self.builder.load(self._address(node)))
            case ast.Call(ast.Name(name), arguments, []):
                return self._call(NAMESPACE[name], arguments)
            case ast.UnaryOp(op, operand):
                return self._call(_OPERATORS[type(op)], [operand])
            case ast.BinOp(a, op, b) | ast.Compare(a, [op], [b]) | ast.BoolOp(op, [a, b]):
                return self._call(_OPERATORS[type(op)], [a, b])
            case ast.Attribute(owner, field):
                kind, members = self._evaluate(owner)
                index = kind.fields.index(field)
                return _Typed(kind[index], self.builder.extract_value(members, index))
            case ast.Tuple(items):
                kinds, values = zip(*map(self._evaluate, items), strict=True)
                kind = types.BaseTuple.from_types(kinds)
                return _Typed(kind, self.context.make_tuple(self.builder, kind, values))
            case _:
                raise AssertionError(ast.unparse(node))

    def _constant(self, value: object) -> _Typed:
        if kind := _LITERALS.get(type(value)):
            return _Typed(kind, self.context.get_constant(kind, value))
        function = self.context.typing_context.resolve_value_type(value)
        return _Typed(function, self.context.get_dummy_value())

    def _address(self, node: ast.Subscript) -> Any:
        start, offset = self._evaluate(node.value), self._evaluate(node.slice)
        return self.builder.gep(start.value, [offset.value])

    def _call(self, function: object, arguments: Sequence[ast.expr]) -> _Typed:
        operands = [self._evaluate(argument) for argument in arguments]
        kinds = tuple(operand.kind for operand in operands)
        callee, signature = _resolve(self.context.typing_context, function, kinds)
        values = list(map(self._cast, operands, signature.args))
        result = self.context.get_function(callee, signature)(self.builder, values)
        return _Typed(signature.return_type, result)

    def _cast(self, operand: _Typed, kind: Any) -> Any:
        return self.context.cast(self.builder, operand.value, operand.kind, kind)
