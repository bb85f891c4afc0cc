import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rulelang
from rulelang.analysis.checker import program_from_text
from rulelang.diagnostics import Log, Source
from rulelang.syntax.parser import parse
from tests.rulelang.programs import rule_texts


def statements(text):
    log = Log()
    file = parse(Source("x.rules", text), log)
    assert not log.failed
    return file.statements


@pytest.mark.parametrize(
    ("text", "value"), [("2.2%", 0.022), ("28bp", 0.0028), ("1_000.5", 1000.5), ("1e-2 %", 1e-4)]
)
def test_a_figure_is_the_nearest_number_to_what_is_written(text, value):
    assert statements(f"let x = {text}")[0].formula.value == value


def test_layout_carries_no_meaning():
    spread = "let x = 1 +\n  2 # note\n\n  * 3\nwaterfall w for x\n take a up to 1\nend"
    assert statements(spread) == statements("let x=1+2*3 waterfall w for x take a up to 1 end")


def test_double_hash_lines_document_the_statement_just_below():
    first, second = statements("## far\n\n## One\n## two.\nlet a = 1 ## beside\nlet b = 2")
    assert (first.doc, second.doc) == ("One two.", "")


def test_an_error_underlines_both_sides():
    with pytest.raises(rulelang.InputError) as raised:
        rulelang.loads("input ppb: money\nlet ppb_limit = ppb + 0.2%", "acme.rules")
    assert str(raised.value).splitlines() == [
        "error: cannot add a rate to an amount of money",
        " --> acme.rules:2:17",
        "  |",
        "2 | let ppb_limit = ppb + 0.2%",
        "  |                 ^^^   ^^^^ a rate",
        "  |                 money",
        "  = did you mean `0.2% * ppb`?",
    ]


@settings(max_examples=150)
@given(rule_texts(), st.randoms(use_true_random=False))
def test_a_mangled_file_is_accepted_or_explained(text, random):
    words = text.replace("(", " ( ").replace("\n", " \n ").split(" ")
    for _ in range(random.randint(1, 4)):
        words[random.randrange(len(words))] = random.choice(words)
    try:
        assert program_from_text(" ".join(words)).sources
    except rulelang.InputError as error:
        assert str(error).startswith(("error: ", "warning: "))
        assert all(each.place.line for each in error.diagnostics)
