"""What `help` says of the public interface is complete, and its examples work."""

import doctest
import importlib
import inspect
import pkgutil
import re

import pytest

import wsnplan
from wsnplan import planners
from wsnplan.report.result import Result

MODULES = [
    importlib.import_module(each.name)
    for each in pkgutil.walk_packages(wsnplan.__path__, "wsnplan.")
    if not each.name.endswith("__main__")
]


def results(of=Result):
    for each in of.__subclasses__():
        yield from [each, *results(each)] if each.__module__.startswith("wsnplan.") else ()


def public_members():
    exported = [getattr(home, name) for home in (wsnplan, planners) for name in home.__all__]
    for each in [*filter(callable, exported), *results()]:
        yield each.__qualname__, each
        for name, member in inspect.getmembers(each) if inspect.isclass(each) else ():
            if name[0] != "_" and (inspect.isfunction(member) or isinstance(member, property)):
                yield f"{each.__name__}.{name}", member


def gaps(member):
    text = inspect.getdoc(member) or ""
    if not text or (inspect.isclass(member) and text.startswith(f"{member.__name__}(")):
        return ["a docstring"]
    if not inspect.isfunction(member):
        return []
    signature, listed = inspect.signature(member), text.partition("Parameters\n")[2]
    names = [name for name in signature.parameters if name != "self"]
    lacking = [name for name in names if not re.search(rf"^(\S.*)?\b{name}\b", listed, re.M)]
    returns = signature.return_annotation not in (None, "None")
    raises = re.search(r"^ +raise (?!NotImplemented)", inspect.getsource(member), re.M)
    due = {"Returns": returns, "Raises": raises}
    return lacking + [title for title in due if due[title] and f"{title}\n" not in text]


def test_every_public_name_tells_its_parameters_and_what_it_returns_and_raises():
    assert {name: lacking for name, member in public_members() if (lacking := gaps(member))} == {}


@pytest.mark.parametrize(
    "module",
    [each for each in MODULES if ">>>" in inspect.getsource(each)],
    ids=lambda m: m.__name__,
)
def test_the_examples_work(module):
    failed, tried = doctest.testmod(module, optionflags=doctest.ELLIPSIS)
    assert tried
    assert not failed


def test_the_help_of_plan_lists_each_planner_with_its_options():
    notes = inspect.getdoc(wsnplan.plan).partition("Notes\n")[2].partition("Examples\n")[0]
    listed = {}
    for name, options, summary in re.findall(r"^([\w-]+)(?: : (.*))?\n +(.*)", notes, re.M):
        listed[name] = set()
        for word in filter(None, options.split(", ")):
            listed[name] |= listed[word.split()[-1]] if word.startswith("those of") else {word}
        assert summary == planners.find(name).summary
    assert listed == {
        name: {option.name for option in planners.find(name).describe_options()}
        for name in planners.names()
    }
