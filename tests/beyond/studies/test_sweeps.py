import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from threading import Thread

import numpy as np
import on_samples
import pytest
from scipy import stats

import mimobc
from mimobc.beyond.inputs.channels import rayleigh_channels
from mimobc.beyond.studies.sweeps import design_point
from mimobc.plots import summarise, sweep_figure
from mimobc.plots.results import write_csv

MODEL = {"samples": 50, "rx": 1, "tx": 2, "error_variance": 0.1}
SETTINGS = [
    MODEL | {"rates": rate, "method": method, "starts": 1, "confidence": None}
    for rate in (1, 2.5)
    for method in ("direct", "paper")
]


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *job):
        self.submitted += 1
        return super().submit(*job)


def swept(settings=SETTINGS, draws=10, **options):
    """The rows, and how many points had to be computed."""
    with Counting(1) as executor:
        rows = mimobc.sweep(settings, draws=draws, executor=executor, **options)
    return rows, executor.submitted


@pytest.fixture(scope="module")
def rows():
    return swept()[0]


def wait_for_points(folder, count):
    for _ in range(20_000):
        if len(list(folder.glob("*.json"))) >= count:
            return
        time.sleep(0.01)
    pytest.fail("the sweep saved too few points")


def test_rows_are_the_designs_and_infeasible_draws_stay(rows):
    assert [row["channel_seed"] for row in rows] == list(range(10)) * 4
    assert {row["status"] for row in rows} == {"ok", "infeasible"}
    for row in rows[20:30]:
        channels = mimobc.paper_channels(row["channel_seed"], **MODEL)
        try:
            power = on_samples.minimize_power(channels, 2.5, starts=1).power_db
        except mimobc.InfeasibleError as error:
            assert (row["power_db"], row["fraction"]) == (None, error.fraction)
        else:
            assert row["power_db"] == pytest.approx(power, abs=1e-4)


@pytest.mark.long
def test_processes_write_the_same_bytes(rows, tmp_path):
    write_csv(tmp_path / "a", rows)
    write_csv(tmp_path / "b", mimobc.sweep(SETTINGS, draws=10, workers=2))
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


@pytest.mark.long
def test_a_dask_cluster_that_loses_a_worker(rows, tmp_path, dask_client):
    with dask_client(2) as client:
        victim, saved_at_loss = next(iter(client.run(os.getpid).values())), []

        def lose_a_worker():
            wait_for_points(tmp_path, 3)
            os.kill(victim, 9)
            saved_at_loss.append(len(list(tmp_path.glob("*.json"))))

        killer = Thread(target=lose_a_worker)
        killer.start()
        found = mimobc.sweep(SETTINGS, draws=10, executor=client, store=tmp_path)
        killer.join()
    assert found == rows and saved_at_loss[0] < len(rows)


@pytest.mark.long
def test_a_killed_sweep_resumes(rows, tmp_path):
    code = f"import mimobc; mimobc.sweep({SETTINGS}, draws=10, workers=1, store='.')"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as process:
        wait_for_points(tmp_path, 5)
        process.kill()
    saved = len(list(tmp_path.glob("*.json")))
    assert 5 <= saved < len(rows)
    assert swept(store=tmp_path) == (rows, len(rows) - saved)


def test_only_the_same_point_is_reused(tmp_path):
    setting = SETTINGS[0]
    first, computed = swept([setting], 2, store=tmp_path)
    assert computed == 2
    assert swept([setting | {"rates": np.float64(1)}], 2, store=tmp_path) == (first, 0)
    next(tmp_path.glob("*.json")).write_text('{"format_ver')
    assert swept([setting], 2, store=tmp_path) == (first, 1)
    assert swept([setting], 2, seed=1, store=tmp_path)[1] == 1
    for change in ({"rates": 1.1}, {"samples": 51}, {"noise": 2}, {"starts": 2}):
        assert swept([setting | change], 2, store=tmp_path)[1] == 2


@pytest.mark.parametrize("damage", [{"outcome": None}, {"outcome": {}}, {"point": {}}])
def test_a_damaged_point_is_computed_again(damage, tmp_path):
    first = swept(SETTINGS[:1], draws=1, store=tmp_path)
    (file,) = tmp_path.iterdir()
    file.write_text(json.dumps(json.loads(file.read_text()) | damage))
    assert swept(SETTINGS[:1], draws=1, store=tmp_path) == first


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("change", "is_reused"),
    [
        ({"confidence": None, "streams": 1}, True),
        ({"confidence": None, "streams": [1, 1]}, True),
        ({}, False),
        ({"confidence": None}, False),
        ({"confidence": None, "streams": None}, False),
        ({"confidence": None, "streams": 2}, False),
        ({"streams": 1}, False),
        ({"confidence": 0.95, "streams": 1}, False),
    ],
    ids=str,
)
def test_format_1_is_reused_for_what_it_was_made_with(
    root, tmp_path, change, is_reused
):
    shutil.copytree(root / "tests/stored/sweep_format_1", tmp_path / "points")
    (file,) = (tmp_path / "points").iterdir()
    before = file.read_bytes()
    setting = json.loads(before)["point"]["setting"] | change
    (row,), computed = swept([setting], 1, store=tmp_path / "points")
    assert computed == (not is_reused) and file.read_bytes() == before
    if is_reused:
        (fresh,), _ = swept([setting], 1)
        assert row["power_db"] == pytest.approx(fresh["power_db"], abs=1e-3)
        assert (row["status"], row["delivered"]) == ("ok", None)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [({"rate": 1}, "a dict with rates"), ({"rates": -1}, "rates must be")],
)
def test_a_bad_setting_is_an_error_and_no_row(setting, cause):
    with pytest.raises(ValueError, match=cause):
        swept([setting], 1)


@pytest.mark.parametrize(
    "change",
    [
        {"confidence": 95},
        {"method": "best"},
        {"model": "rice"},
        {"noise": -1},
        {"users": 0},
        {"streams": 99},
        {"rates": [1, 2, 3]},
        {"rates": 500},
    ],
    ids=str,
)
def test_a_later_setting_is_checked_before_any_work(change, tmp_path):
    with pytest.raises(ValueError, match="the setting at index 1"):
        swept([SETTINGS[0], SETTINGS[0] | change], 1, store=tmp_path)
    assert not any(tmp_path.iterdir())


def test_a_stored_point_is_strict_json_and_an_older_one_still_counts(tmp_path):
    settings = [SETTINGS[0] | {"power_limits": np.inf, "noise": 1 + 0j}]
    rows, _ = swept(settings, 1, store=tmp_path)
    (point,) = tmp_path.iterdir()
    assert '"power_limits": null' in point.read_text()
    assert swept(settings, 1, store=tmp_path) == (rows, 0)
    point.write_text(point.read_text().replace('limits": null', 'limits": Infinity'))
    assert swept(settings, 1, store=tmp_path) == (rows, 0)


def test_the_figure_has_students_band_and_the_infeasible_share(rows):
    powers = [row["power_db"] for row in rows[20:30] if row["status"] == "ok"]
    low, high = stats.ttest_1samp(powers, 0).confidence_interval()
    share = 1 - len(powers) / 10
    assert 0 < share < 1
    expected = [2.5, (high + low) / 2, (high - low) / 2, share]
    assert summarise(rows, "rates", "direct")[1] == pytest.approx(expected)
    shares = sweep_figure({"rate": ("rates", rows)}).axes[1]
    assert any(line.get_ydata()[1] == 100 * share for line in shares.lines)


def test_power_rises_with_the_error_where_gain_and_rank_stay():
    model = {"model": "rayleigh", "rx": 2, "tx": 4, "samples": 200, "rates": 2}
    found, _ = swept([model | {"error_variance": e} for e in (0.01, 0.3, 0.7)], 1)
    assert (np.diff([row["power_db"] for row in found]) > 0).all()
    gains = [
        np.mean(abs(rayleigh_channels(0, users=90, samples=9, error_variance=e)) ** 2)
        for e in (0, 0.5, 1)
    ]
    assert gains == pytest.approx([1, 1, 1], rel=0.05)


def test_a_point_without_a_margin_shows_what_it_delivers():
    setting = {"rx": 1, "samples": 60, "rates": 4, "starts": 1, "confidence": None}
    (row,), _ = swept([setting], 1)
    many = mimobc.paper_channels(0, rx=1, samples=30_000)[:, 1000:]
    channels = mimobc.paper_channels(0, rx=1, samples=60)
    design = on_samples.minimize_power(channels, 4, starts=1)
    delivered = mimobc.average_rates(many, design.precoders).min() / 4
    assert row["delivered"] == pytest.approx(delivered, abs=0.02) and delivered < 0.95
    assert len(sweep_figure({"rate": ("rates", [row])}).axes) == 1  # no empty strip


@pytest.mark.parametrize("model", ["paper", "rayleigh"])
@pytest.mark.parametrize("samples", [1, 5])
def test_a_point_delivers_its_rates_however_few_its_samples(model, samples):
    setting = MODEL | {"tx": 8, "samples": samples, "model": model}
    (row,), _ = swept([setting | {"rates": 2, "starts": 1}], 1)
    assert row["delivered"] > 0.995  # it is measured on 4,000 samples itself


def test_a_point_has_its_workers_version_and_dropped_work_is_one_error(tmp_path):
    class Older(Counting):
        def submit(self, job, *point):
            return super().submit(lambda: job(*point) | {"version": "0.0.7"})

    class Dead(Counting):
        def submit(self, *job):
            future = Future()
            future.cancel()
            future.set_running_or_notify_cancel()
            return future

    mimobc.sweep(SETTINGS[:1], draws=1, executor=Older(), store=tmp_path)
    assert json.loads(next(tmp_path.iterdir()).read_text())["version"] == "0.0.7"
    assert swept(SETTINGS[:1], 1, store=tmp_path)[1] == 0
    with pytest.raises(ConnectionError, match="run the sweep again"):
        mimobc.sweep(SETTINGS[:1], draws=1, executor=Dead())


def test_rate_splitting_is_credited_with_its_shares():
    setting = {"rates": 5, "rx": 1, "tx": 4, "samples": 200, "starts": 1}
    row = design_point(setting | {"method": "rate_splitting"}, 0)["outcome"]
    assert row["status"] == "ok" and 0.99 < row["delivered"] < 1.05
