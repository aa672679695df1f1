"""Every reason that `models` can give has a sentence, and that sentence asks only for facts that come with it."""

import ast
import inspect
import pickle
from pathlib import Path
from string import Formatter

import pytest

from app import wording
from app.errors import RefusalError
from app.wording.spliced import why_state
from models.errors import CannotLearnError, KernelquoteError

MODULES = [ast.parse(path.read_text(encoding="utf-8")) for path in (Path(__file__).parents[2] / "models").rglob("*.py")]
NODES = [node for module in MODULES for node in ast.walk(module)]


def carriers():
    """The names of the classes that take a reason: `Finding`, `ModelError` and all that derive from them."""
    names, classes = {"Finding", "ModelError"}, [node for node in NODES if isinstance(node, ast.ClassDef)]
    while more := {each.name for each in classes if names & set(map(ast.unparse, each.bases))} - names:
        names |= more
    return names


def named_facts(call):
    """None where the facts are not written out in the call."""
    if len(call.args) == 1:
        names = {keyword.arg for keyword in call.keywords}
    else:
        names = {getattr(key, "value", None) for key in getattr(call.args[1], "keys", [None])}
    return None if None in names else names


CARRIERS = carriers()
CALLS = [node for node in NODES if isinstance(node, ast.Call) and ast.unparse(node.func) in CARRIERS]
USES = [(call.args[0].value, named_facts(call)) for call in CALLS if isinstance(call.args[0], ast.Constant)]


def test_each_reason_is_worded_once_and_no_wording_is_left_over():
    assert sorted(reason for area in wording.AREAS for reason in area) == sorted({reason for reason, _ in USES})


@pytest.mark.parametrize(("reason", "facts"), [use for use in USES if use[1] is not None])
def test_a_sentence_asks_only_for_the_facts_given(reason, facts):
    _, template = wording.TABLE[reason]
    if isinstance(template, str):
        assert {name for _, name, _, _ in Formatter().parse(template) if name} <= facts
    else:
        inspect.signature(template).bind(**dict.fromkeys(facts))


def test_an_error_tells_a_python_caller_its_facts_and_a_user_the_cure():
    error = pickle.loads(pickle.dumps(CannotLearnError("too_few_moves", moves=50, needed=100)))
    assert str(error) == "too_few_moves: moves=50, needed=100"
    told = wording.refusal(error, 409)
    assert (told.code, told.status) == ("cannot_learn", 409)
    assert told.detail == "The history holds 50 moves and learning needs 100. Upload a longer history."


def test_the_services_own_errors_keep_their_words():
    own = RefusalError("not_found", "There is none.", 404)
    assert wording.refusal(own) is own
    assert wording.refusal(KernelquoteError("Cannot write it.")).detail == "Cannot write it."


@pytest.mark.parametrize(
    ("moves", "evidence", "families", "case", "said"),
    [
        (2519, 14.66, (1, 0), "used", "of 2,519 moves are used, with a log evidence of +14.7"),
        (0, None, (1, 0), "off", "turned off"),
        (0, None, (1, 0), "unused", "has none"),
        (40, None, (1, 0), "unused", "only 40 of its moves"),
        (900, -7.0, (1, 0), "unused", "did not help to forecast moves, with a log evidence of -7.0"),
        (900, 5.0, (0, 0), "unused", "does not depend on recent moves"),
        (900, 5.0, (0, 1), "unused", "GARCH alone"),
    ],
)
def test_a_version_says_why_it_uses_bars_or_does_not(moves, evidence, families, case, said):
    states = {
        "weights": {"constant": 1 - sum(families), "level": 0, "volatility": sum(families)},
        "evidence": {"level": 0, "volatility": 0},
        "families": dict(zip(("memory", "reverting"), families, strict=True)),
        "bars": {"moves": moves, "evidence": evidence, "used": case == "used"},
    }
    chosen = "volatility" if sum(families) else "constant"
    assert said in why_state(states, chosen, asked_for=False, bars_off=case == "off")
