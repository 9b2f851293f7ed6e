"""Section 5's settings have one home, which the cells of parameters repeat."""

import inspect

import pytest
from documents import NOTEBOOKS, parameters

from mimobc import paper
from mimobc.paper import scenario

SETTINGS = {
    "rates": list(scenario.RATES),
    "streams": scenario.STREAMS,
}
MODEL = {
    name: argument.default
    for name, argument in inspect.signature(paper.draw_channels).parameters.items()
}
REPEATED = {
    "3_problem_formulation": ["rates"],
    "5_simulation_results": [*SETTINGS, *MODEL],
    "comparison": ["rates", "streams"],
    "rate_splitting": ["rates"],
}
WHAT_TO_DO = """\
{notebook} has {name} = {typed}, but mimobc/paper/scenario.py has {home}.
Make them equal. If the setting has changed, make these again:
  make notebooks     the notebooks' stored outputs
  make figures       figures/stream_targets.*, sum_power.* and comparison.*
  make replication   all files in docs/runs/
  make bench         the tables of docs/performance.md
Then see whether the picked starts in mimobc/plots/results.py still have a comeback, and
correct the numbers in the README, docs/replication.md and the notebooks' text."""


@pytest.mark.parametrize("notebook", REPEATED)
def test_a_cell_of_parameters_has_the_settings_of_section_5(notebook):
    (path,) = (path for path in NOTEBOOKS if path.stem == notebook)
    cell = parameters(path)
    for name in REPEATED[notebook]:
        typed, home = cell[name], (SETTINGS | MODEL)[name]
        facts = {"notebook": path.name, "name": name, "typed": typed, "home": home}
        assert typed == home, WHAT_TO_DO.format(**facts)
