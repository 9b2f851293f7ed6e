"""Each public function says what it returns, raises and warns of."""

import ast
import doctest
import inspect
import warnings

import numpy as np
import pytest
from documents import named_in, public_functions

import mimobc
from mimobc import baselines, paper

ONE = np.ones((1, 1, 1, 1))
FEW_SAMPLES = mimobc.paper_channels(0, samples=10, rx=1, tx=8)
TWO_RX = mimobc.paper_channels(0, samples=2, rx=2, tx=3)
ONE_STEP = {"max_iterations": 1, "starts": 1}
OUT_OF_ORDER = {"antenna_groups": ["b", "a", "a"], "power_limits": [1e3, 2e3]}
OFF = {"power_limits": 0}
FUNCTIONS = public_functions(mimobc) | public_functions(baselines)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns_and_raises(name):
    function = FUNCTIONS[name]
    assert "\nReturns:\n" in inspect.getdoc(function)
    assert "ValueError" in named_in("Raises", function)


@pytest.mark.parametrize(
    "name", [n for n, f in FUNCTIONS.items() if ">>>" in f.__doc__]
)
def test_a_docstrings_example_is_right(name):
    (example,) = doctest.DocTestFinder().find(
        FUNCTIONS[name], globs=FUNCTIONS | {"np": np}
    )
    assert not doctest.DocTestRunner().run(example).failed


def raises(function):
    """Whether it has a `raise`, or calls a function of the paper that has one."""
    tree = ast.parse(inspect.getsource(function))
    called = map(function.__globals__.get, function.__code__.co_names)
    return any(isinstance(node, ast.Raise) for node in ast.walk(tree)) or any(
        raises(f) for f in called if inspect.isfunction(f) and "paper" in f.__module__
    )


@pytest.mark.parametrize("name", public_functions(paper))
def test_a_function_of_the_paper_says_if_it_checks_its_arguments(name):
    function = getattr(paper, name)
    names_it = "ValueError" in inspect.getdoc(function)
    assert names_it == raises(function), "name ValueError just if it is raised"


@pytest.mark.parametrize(
    ("name", "arguments", "options"),
    [
        ("minimize_power", (0 * ONE, 1), {}),
        ("minimize_power", (ONE, 1), OFF),
        ("maximize_rates", (0 * ONE, 1), {}),
        ("minimize_power_each", ([ONE], 1), {"sede": 1}),
        ("maximize_rates_each", ([ONE], 1), {"sede": 1}),
        ("minimize_power_each", ([ONE], 1e3), {}),
        ("average_rates", (ONE, [[[np.nan]]]), {}),
        ("gaussian_channels", (ONE[0],), {"tx_covariance": [[-1]]}),
        ("paper_channels", (), {"users": 0}),
        ("load_channels", ("missing.npy",), {}),
        ("load_design", ("missing.npz",), {}),
        ("load_design", (__file__,), {}),
        ("save_design", (None, "design.txt"), {}),
        ("sweep", ([{}],), {"draws": 1}),
        ("sweep", ([{"rates": 1}],), {"draws": 1, "store": __file__}),
    ],
)
def test_an_error_is_named(name, arguments, options):
    function = getattr(mimobc, name)
    with pytest.raises(Exception) as caught:
        function(*arguments, **options)
    assert {kind.__name__ for kind in caught.type.mro()} & named_in("Raises", function)


@pytest.mark.parametrize("each", ["", "_each"])
@pytest.mark.parametrize("name", ["minimize_power", "maximize_rates"])
def test_the_named_warnings_are_those_that_occur(name, each):
    function = getattr(mimobc, name + each)
    amount = 5 if name == "minimize_power" else 100
    cases = (FEW_SAMPLES, {"starts": 1}), (TWO_RX, ONE_STEP | OUT_OF_ORDER)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for channels, options in cases:
            function([channels] if each else channels, amount, **options)
    assert {w.category.__name__ for w in caught} == named_in("Warns", function)
