"""A design for each draw."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import loky
import numpy as np
import on_samples
import pytest
from oracles import assert_same_design, assert_same_designs, db, gaussian, known

import mimobc
from mimobc import plots
from mimobc.beyond.parallel import jobs

pytestmark = pytest.mark.filterwarnings("error")
KNOWN = gaussian(0, 40, 3, 1, 1, 4)
SAMPLED = gaussian(1, 3, 2, 1, 2, 3) + 0.2 * gaussian(2, 3, 2, 100, 2, 3)
ESTIMATES = {"error_variance": 0.01, "samples": 20, "starts": 1}


def assert_as_the_single_call(designs, call, draws, *values, **options):
    assert len(designs) == len(draws)
    for draw, channels in enumerate(draws):
        try:
            single = call(channels, *values, **options)
        except mimobc.InfeasibleError as error:
            with pytest.raises(mimobc.InfeasibleError) as caught:
                designs[draw]
            assert caught.value.args == error.args and not designs.feasible[draw]
            assert np.isnan([designs.power[draw], *designs.rates[draw]]).all()
        else:
            assert_same_design(designs[draw], single)
            assert designs.feasible[draw]
            assert designs.power[draw] == pytest.approx(single.power, rel=1e-12)
            assert designs.user_powers[draw] == pytest.approx(single.user_powers)
            assert designs.antenna_powers[draw] == pytest.approx(single.antenna_powers)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noise": [1e-3, 1, 2], "streams": [2, 1, 1]},
        {"power_limits": [2, 3, 0], "antenna_groups": [0, 0, 1, 2]},
    ],
)
def test_batched_draws_are_the_single_calls(options):
    draws = KNOWN[:12].copy()
    draws[3, 1], draws[5, 0] = 0, draws[5, 2]
    designs = on_samples.minimize_power_each(draws, [1, 0.5, 2], **options)
    assert not designs.feasible[[3, 5]].any() and designs.proven_optimal.any()
    call = on_samples.minimize_power
    assert_as_the_single_call(designs, call, draws, [1, 0.5, 2], **options)
    options = options | {"ratios": [1, 0, 2]}
    designs = on_samples.maximize_rates_each(draws, 4, **options)
    assert_as_the_single_call(designs, on_samples.maximize_rates, draws, 4, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"confidence": 0.9, "seed": 4, "noise": np.diag([1, 2])},
        {"method": "paper", "streams": [1, 2]},
        {"method": "rate_splitting", "power_limits": 1.5},
    ],
)
def test_searched_draws_are_the_single_calls(options):
    options = options | {"starts": 1}
    designs = on_samples.minimize_power_each(SAMPLED, 2, **options)
    assert_as_the_single_call(designs, on_samples.minimize_power, SAMPLED, 2, **options)
    designs = on_samples.maximize_rates_each(SAMPLED, 3, **options)
    assert_as_the_single_call(designs, on_samples.maximize_rates, SAMPLED, 3, **options)


def test_lists_whose_users_and_draws_differ_in_shape():
    draws = [[gaussian(n, n, 1, 3), gaussian(n + 9, 1, 2, 3)] for n in (1, 4)]
    designs = on_samples.minimize_power_each(draws, 1, starts=1)
    assert_as_the_single_call(designs, on_samples.minimize_power, draws, 1, starts=1)


def test_each_estimate_gets_its_own_samples():
    variances = np.array([[0.01, 0.02, 0], [0.03, 0.01, 0.01]])
    options = {"samples": 20, "seed": 5, "starts": 1}
    designs = on_samples.minimize_power_each(
        KNOWN[:2], 1, error_variance=variances, **options
    )
    for draw, own in enumerate(variances):
        channels = mimobc.gaussian_channels(
            KNOWN[draw, :, 0], error_variance=own, samples=20, seed=5 + draw
        )
        again = on_samples.minimize_power(channels, 1, **designs[draw].settings)
        assert_same_design(designs[draw], again)
    again = on_samples.minimize_power_each(KNOWN[:2], 1, **designs.settings)
    assert_same_designs(again, designs)


def peak_bytes(call, *values, **options):
    call(*values, **options)
    tracemalloc.start()
    designs = call(*values, **options)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert designs.feasible.all()
    return held, peak


@pytest.mark.slow
def test_memory_follows_the_input_and_not_draws_times_samples():
    draws = gaussian(0, 1000, 4, 1, 1, 4)
    held, peak = peak_bytes(on_samples.minimize_power_each, draws, 1)
    assert draws.nbytes + peak < 3 * (draws.nbytes + held)
    options = ESTIMATES | {"samples": 3000, "workers": 1}
    _, few = peak_bytes(on_samples.minimize_power_each, KNOWN[:1], 1, **options)
    _, many = peak_bytes(on_samples.minimize_power_each, KNOWN[:8], 1, **options)
    assert many < 1.5 * few


def test_the_table():
    """One user needs 3 / gain: here 3, 0.75 and 0.03."""
    designs = on_samples.minimize_power_each(
        np.reshape([1, 2, 0, 10], (4, 1, 1, 1, 1)), 2
    )
    lines = str(designs).splitlines()
    assert lines[0] == "direct designs for 4 draws: 3 feasible (75 %)"
    assert lines[1].split() == ["mean", "of", "3", "median", "least", "most"]
    median = np.sqrt(0.75 * 3)  # of the four, in dB
    figures = [f"{db(power):.2f}" for power in (1.26, median, 0.03, np.inf)]
    assert lines[2].split()[2:] == figures
    assert lines[3].split()[3:] == ["2.00", "2.00", "0.00", "2.00"]
    assert f"{db(3 * 0.75 * 0.03) / 3:.2f} dB" in lines[5]
    assert "1 draw, 1 proven infeasible, first at index 2" in lines[6]
    assert "<table>" in designs._repr_html_()
    assert "0 feasible" in designs[2:3]._repr_html_()


def test_indexing():
    designs = on_samples.minimize_power_each(np.reshape([1, 0, 2], (3, 1, 1, 1, 1)), 2)
    assert designs[-1].power == designs[np.int64(2)].power == pytest.approx(0.75)
    assert [d.power for d in designs[designs.feasible]] == pytest.approx([3, 0.75])
    with pytest.raises(mimobc.InfeasibleError, match="all zero"):
        designs[1:][0]
    with pytest.raises(IndexError, match="no draw 3"):
        designs[3]
    assert_same_designs(pickle.loads(pickle.dumps(designs)), designs)


def test_warnings_come_once_with_a_count_at_the_callers_line():
    draws = gaussian(0, 3, 2, 50, 1, 8)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        designs = on_samples.minimize_power_each(draws, 0.5, starts=1, max_iterations=2)
    kinds = {warning.category: str(warning.message) for warning in caught}
    assert len(caught) == 1 and {warning.filename for warning in caught} == {__file__}
    assert kinds[mimobc.ConvergenceWarning].startswith("in 3 of 3 draws")
    assert "not converged: 3 of 3" in str(designs)


def test_limits_do_not_seem_to_lower_the_median_power():
    draws = np.reshape([1, 2, 0.1, 0.2, 0.3], (5, 1, 1, 1, 1))
    for limit, median_db in ((np.inf, f"{db(3 / 0.09):.2f}"), (4, "inf")):
        designs = mimobc.minimize_power_each(draws, 2, power_limits=limit)
        assert str(designs).splitlines()[2].split()[3] == median_db
        (axes,) = plots.draw_distribution(designs).axes
        assert f"median: {median_db} dB" in axes.get_legend_handles_labels()[1]


@pytest.mark.parametrize("samples", [(1, 1), (1, 2)])
@pytest.mark.parametrize(("place", "gain"), [(0, 1e-150), (0, 1e150), (1, 1e-120)])
def test_a_draw_beyond_double_precision_loses_no_other(place, gain, samples):
    draws = [np.ones((1, count, 1, 1)) for count in samples]
    draws.insert(place, np.full((1, 1, 1, 1), gain))
    with pytest.warns(UserWarning, match=f"in 1 of 3 draws, first at index {place}"):
        designs = on_samples.minimize_power_each(draws, 2)
    assert np.delete(designs.power, place) == pytest.approx([3, 3])
    with pytest.raises(ValueError, match="double precision"):
        designs[place]


@pytest.mark.parametrize("variances", [0.01, [[0.01] * 3, [0.02] * 3, [0.03] * 3]])
def test_the_settings_of_a_slice_repeat_its_draws(variances):
    options = ESTIMATES | {"error_variance": variances, "seed": 7, "samples": 5}
    designs = on_samples.minimize_power_each(KNOWN[:3], 1, **options)
    part = designs[::-1][[0, 2]]
    assert part.settings["error_seeds"] == [9, 7]
    assert "error_seeds" not in designs.settings | part[0].settings
    again = on_samples.minimize_power_each(KNOWN[[2, 0]], 1, **part.settings)
    assert_same_designs(again, part)


def test_a_few_small_draws_start_no_process(monkeypatch):
    monkeypatch.delattr(loky, "ProcessPoolExecutor")
    assert on_samples.minimize_power_each(KNOWN, 1, workers=4).feasible.all()
    assert on_samples.minimize_power_each(KNOWN[:2], 1, **ESTIMATES).feasible.all()


@pytest.mark.long
@pytest.mark.parametrize("where", ["threads", "processes", "dask"])
def test_the_same_results_however_it_runs(where, monkeypatch, dask_client):
    many = gaussian(0, 600, 3, 1, 1, 4)
    many[::100, 0] = many[::100, 1]

    def both(**how):
        batched = on_samples.minimize_power_each(many, 1.5, **how)
        return batched, on_samples.maximize_rates_each(KNOWN[:5], 3, **ESTIMATES, **how)

    expected = both(workers=1)
    if where == "processes":
        monkeypatch.setattr(jobs, "PROCESS_START_SECONDS", 0)
        real = loky.ProcessPoolExecutor
        with patch.object(loky, "ProcessPoolExecutor", wraps=real) as new_pool:
            found = both(workers=2)
        assert [call.args[0] for call in new_pool.call_args_list] == [2, 2]
        assert not multiprocessing.active_children()
    elif where == "threads":
        with ThreadPoolExecutor(3) as executor:
            found = both(executor=executor)
    else:
        with dask_client(1) as c:
            found = both(executor=c)
    for pair in zip(found, expected, strict=True):
        assert_same_designs(*pair)


@pytest.mark.long
def test_a_script_needs_no_main_guard_and_ctrl_c_ends_its_workers(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing\n"
        "from mimobc.beyond.parallel.jobs import completed\n"
        "print('began', flush=True)\n"
        "design = 'import mimobc; mimobc.minimize_power([[[[1], [1]]]], 1)'\n"
        "jobs = {1: (design,), 2: ('import time; time.sleep(1e4)',)}\n"
        "try:\n"
        "    for key, _ in completed(exec, jobs, None, 1):\n"
        "        print(key, flush=True)\n"
        "except KeyboardInterrupt:\n"
        "    print(multiprocessing.active_children())\n"
    )

    def hear_ctrl_c():  # a job in the background inherits a deaf ear
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = [sys.executable, script]
    with subprocess.Popen(command, preexec_fn=hear_ctrl_c, **pipes) as process:
        assert [process.stdout.readline() for _ in range(2)] == ["began\n", "1\n"]
        process.send_signal(signal.SIGINT)
        assert process.stdout.read() == "[]\n"


def with_nan():
    draws = KNOWN.copy()
    draws[7, 2, 0, 0, 1] = np.nan
    return draws


@pytest.mark.parametrize(
    ("draws", "options", "cause"),
    [
        (KNOWN[0], {}, r"shape \(3, 1, 1, 4\); expected one \(draws, users"),
        (KNOWN[:0], {}, "shape"),
        ([], {}, "empty"),
        (with_nan(), {}, r"draw at index 7: channels\[2\] must be finite"),
        ([KNOWN[0], KNOWN[0, :2]], {}, "draw at index 1: its users"),
        ([SAMPLED[0], SAMPLED[1, :, :9]], {"confidence": 0.9}, "index 1.*has 9"),
        (KNOWN, {"samples": 10}, "add error_variance"),
        (SAMPLED, {"error_variance": 0.1}, "one sample per user and draw"),
        (KNOWN, {"error_variance": [1, 2]}, r"\(draws, users\) = \(40, 3\)"),
        (KNOWN, {"error_variance": -1}, "error_variance .* got -1"),
        (KNOWN, {"error_seeds": 1}, "add error_variance"),
        (KNOWN, {"error_variance": 1, "error_seeds": [1, 2]}, "2 values for 40 draw"),
        (KNOWN, {"workers": 0}, "workers"),
        (KNOWN, {"executor": "tcp://127.0.0.1:8786"}, "Dask client"),
        (KNOWN, {"method": "best"}, "method"),
        (KNOWN, {"power": 1}, "maximize_rates"),
        (KNOWN[:2], {"noise": 1e-300}, "double precision"),
    ],
)
def test_bad_input(draws, options, cause):
    with pytest.raises(ValueError, match=cause):
        on_samples.minimize_power_each(draws, 1, **options)


def test_mistaken_calls():
    with pytest.raises(TypeError, match="minimize_power_each.*'ratios'"):
        on_samples.minimize_power_each(KNOWN, 1, ratios=1)
    with pytest.raises(ValueError, match="beyond double precision"):
        on_samples.minimize_power_each([known([[1]])] * 2, 50)
    with pytest.raises(ValueError, match="call minimize_power_each"):
        on_samples.minimize_power(KNOWN, 1)
