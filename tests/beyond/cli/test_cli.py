import io
import json
import shlex
import sys

import numpy as np
import on_samples
import pytest
from cases import long_cases
from matplotlib.image import imread
from oracles import A, cell_free_layout, db, known, rates_by_definition, water_filling
from writers import AXES, matlab5, npy, npz

import mimobc
from mimobc.beyond.cli import main
from mimobc.plots.typed_text import numbers

DESIGN = f"design H.npz --axes {AXES}"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    npz("H.npz", {"H": known(1e-7 * A)})

    def command(line):
        try:
            code = main(shlex.split(line))
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return command


def test_says_what_it_read_and_what_it_designed(run):
    code, out, err = run(f"{DESIGN} --rates 2,2 --noise-db -130,-130")
    gain = db(1e-14 * 0.625 / 1e-13)
    assert (code, err) == (0, "")
    assert f"1 1 1 2 {gain:.1f} real only" in " ".join(out.split())
    assert f"{db(108.5431):.2f} dB" in out and "streams in use" in out


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_json_out_and_plot(run, suffix):
    outputs = f"--json --out design.{suffix} --plot rates.png"
    code, out, _ = run(f"{DESIGN} --rates 2 --noise 1e-13 {outputs}")
    record, saved = json.loads(out), mimobc.load_design(f"design.{suffix}")
    assert code == 0 and record["power_db"] == pytest.approx(db(108.5431), abs=1e-4)
    rates = mimobc.average_rates(known(1e-7 * A), saved.precoders, noise=1e-13)
    assert rates == pytest.approx(record["rates"])
    assert saved.settings["source"]["files"] == ["H.npz"]
    assert imread("rates.png").std() > 0


def test_the_summary_tells_of_a_name_without_an_axis(run):
    matlab5("stacked.mat", {"H": np.ones((4, 3, 5))})
    out = run("design stacked.mat --axes rx,tx,sample,user --rates 1")[1]
    assert "only 3 axes, so the trailing user was given length one" in out
    assert (
        "length one" not in run("design stacked.mat --axes rx,tx,sample --rates 1")[1]
    )


def test_a_name_that_the_output_cannot_encode(run, monkeypatch):
    npy("kanał_σ.npy", {"H": A})
    output = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", output)
        assert run("design kanał_σ.npy --axes user,tx --rates 1")[0] == 0
    assert output.buffer.getvalue().startswith(rb"kana\u0142_\u03c3.npy: variable")


def test_options_reach_the_solver(run, small):
    npy("first", {"H": small[0]})
    matlab5("second", {"H": small[1].T})
    _, out, _ = run(
        "design first second --axes sample,rx,tx --axes tx,rx,sample --rates 2,1 "
        "--streams 2 --method paper --seed 3 --starts 2 --confidence 0.9 --json "
        "--step-size 1 --threshold 1e-4 --start-split 1.5,0.5,1,0 --no-dummy-filters"
    )
    options = {"streams": [2, 2], "method": "paper", "seed": 3, "starts": 2}
    options |= {"confidence": 0.9, "step_size": 1, "threshold": 1e-4}
    options |= {"start_split": [1.5, 0.5, 1, 0], "dummy_filters": False}
    assert json.loads(out)["settings"].items() >= options.items()
    design = mimobc.minimize_power(small, [2, 1], **options)
    assert json.loads(out)["power"] == design.power


def test_coloured_noise_from_a_file(run):
    covariance = np.array([[2, 1j], [-1j, 1]])
    npy("A", {"H": A})
    npy("C", {"C": covariance})
    run("design A --axes rx,tx --rates 5 --noise-file C --out design.npz")
    design = mimobc.load_design("design.npz")
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), A)
    assert design.power == pytest.approx(water_filling(whitened, 5))
    rates = rates_by_definition(A[None, None], design.precoders, [covariance])
    assert rates == pytest.approx([5])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("design H.npz --rates 1", "--axes NAME,NAME,NAME,NAME --variable H"),
        ("design missing.npz --axes rx,tx --rates 1", "missing.npz"),
        (f"{DESIGN} --rates 1,2,3", "3 values for 2 user"),
        (f"{DESIGN} --rates two", "expected numbers"),
        (f"{DESIGN} --rates 2,05", "decimal mark is a point"),
        (f"{DESIGN} --rates 1 --error-db -9 --samples 10.000", "no thousands mark"),
        (f"{DESIGN} --rates -1", "zero or more"),
        (f"{DESIGN} --rates 1 --noise -90", "not dB"),
        (f"{DESIGN} --rates 1 --confidence 0,95", "a number or none"),
        (f"{DESIGN} --rates 1 --confidence 95", "below 1"),
        (f"{DESIGN} --rates 1 --out ./H.npz", "never replaced"),
        (f"{DESIGN} --rates 1 --out design.txt", "must end in"),
        (f"{DESIGN} --rates 1 --plot nowhere/rates.png", "folder is missing"),
        (DESIGN, "give --rates"),
        (f"{DESIGN} --power 1,2", "got [1, 2]"),
        (f"{DESIGN} --rates 1 --power-limits -3", "got -3"),
        ("figures --samples 0", "samples"),
        ("figures --error-variance -1", "error_variance"),
        ("figures --file H.npz --correlation 0.5", "leave out correlation"),
        ("figures --noise-db -90", "file is not set"),
        ("figures --as-is", "file is not set"),
    ],
)
def test_bad_input_exits_with_2(run, line, cause, tmp_path):
    before = (tmp_path / "H.npz").read_bytes()
    code, _, err = run(line)
    assert code == 2 and cause in err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_unreachable_targets_exit_with_3(run):
    npz("H.npz", {"H": known([[1, 1], [1, 1]])})
    code, out, err = run(f"{DESIGN} --rates 2 --json")
    assert (code, out) == (3, "") and "fraction of the targets reached is 0.49" in err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "model", "options"),
    [
        (
            "--error-variance 0.3 --correlation 0.5",
            {"error_variance": 0.3, "correlation": 0.5},
            {},
        ),
        *long_cases(
            (
                "--no-momentum",
                {},
                {"momentum": False, "step_size": 2, "threshold": 1e-5},
            )
        ),
    ],
)
def test_figures_writes_the_numbers_of_a_real_run(run, tmp_path, flags, model, options):
    code, out, _ = run(f"figures --seed 1 --samples 1e1 --start 4 {flags}")
    assert code == 0 and "build/figures" in out and not (tmp_path / "figures").exists()
    folder = tmp_path / "build/figures"
    assert len(list(folder.glob("s*.p[nd][gf]"))) == 4
    channels = mimobc.paper.draw_channels(1, samples=10, **model)
    plain = mimobc.paper.algorithm_1(channels, [8.5, 7.5], seed=4, **options)
    targets, power = (
        np.loadtxt(folder / name, delimiter=",", skiprows=1)
        for name in ("stream_targets.csv", "sum_power.csv")
    )
    assert targets[:, 1:] == pytest.approx(plain.targets)
    assert power[:, 2] == pytest.approx(db(plain.power))


@pytest.mark.parametrize("text", ["2,-2.5", " [2, −2.5] ", "2 -25e-1", "2;-2.5;"])
def test_lists_as_people_type_them(text):
    assert numbers(text) == [2, -2.5]


@pytest.mark.parametrize("text", ["8,5", "2,0", "2,0.05", "1e-05,1e-05", "2.000,10"])
def test_a_comma_still_separates(text):
    assert numbers(text) == list(map(float, text.split(",")))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "2,,3",
        "2,5;3,5",
        "nan",
        "2 bit",
        "2,05",
        "8,5 7,5",
        "8,5, 7",
        "1,000",
        "1 000",
        "-9,5 -8",
    ],
)
def test_unclear_lists_are_refused(text):
    with pytest.raises(ValueError, match="expected numbers"):
        numbers(text)


def test_samples_are_drawn_around_an_estimate(run):
    estimates = known(A * [[1], [10]])
    npz("H.npz", {"H": estimates})
    code, out, _ = run(f"{DESIGN} --rates 1 --error-db -20 --samples 300 --json")
    (expected,) = mimobc.minimize_power_each(
        [estimates], 1, error_variance=[0.00625, 0.625], samples=300
    )
    assert code == 0 and json.loads(out)["channels"][0]["samples"] == 300
    assert json.loads(out)["power"] == pytest.approx(expected.power)
    assert "add --error-db" in run(f"{DESIGN} --rates 1 --samples 300")[2]
    npz("H.npz", {"H": estimates.repeat(2, axis=1)})
    assert "one sample per user" in run(f"{DESIGN} --rates 1 --error-db -20")[2]


@pytest.mark.long
def test_distributed_sites_need_errors_of_their_own(run):
    npz("sites.npz", {"H": cell_free_layout(3, 40, 1, 6, 12)})
    line = "design sites.npz --axes user,tx --noise-db -94 --power-limits 200 --json"
    line += " --error-db -10 --samples 300 --confidence none"
    _, out, err = run(f"{line} --error-per antenna")
    assert json.loads(out)["targets"] == pytest.approx([8.68] * 6, abs=0.01)
    _, out, _ = run(f"{line} --error-per user")
    assert json.loads(out)["targets"] == pytest.approx([6.2] * 6, abs=0.01)
    code, _, err = run(line)
    assert code == 2 and "81.7% of the links" in err and "--error-per antenna" in err


@pytest.mark.parametrize("draw", ["", "draw,"])
@pytest.mark.parametrize("limits", ["", "--power-limits 9"])
def test_a_group_of_antennas_shares_its_error_level(run, draw, limits):
    npz("H.npz", {"H": [[3.0, 1, 0.1]] if draw else [3.0, 1, 0.1]})
    line = f"design H.npz --axes {draw}tx --rates 1 --starts 1 --json {limits}"
    errors = "--error-db -10 --samples 30 --antenna-groups 0,0,1"
    code, out, err = run(f"{line} {errors} --confidence none")
    channels = mimobc.gaussian_channels(
        [[[3, 1, 0.1]]], error_variance=[[[0.5, 0.5, 0.001]]], samples=30, seed=0
    )
    expected = on_samples.minimize_power(channels, 1, starts=1).power
    assert code == 0, err
    assert np.ravel(json.loads(out)["power"]) == pytest.approx([expected])
    assert "--error-db is relative to" in run(f"{line} --error-per antenna")[2]


def test_it_refuses_path_loss_without_noise_and_limits_in_two_orders(run):
    code, _, err = run(f"{DESIGN} --power 200")
    assert code == 2 and "--noise-db" in err
    line = f"{DESIGN} --noise-db -130 --power-limits 100,200 --antenna-groups"
    code, _, err = run(f"{line} 2,1")
    assert code == 2 and "sorted labels" in err
    assert run(f"{line} 1,2")[2] == ""


def test_a_design_for_each_draw(run):
    """One user needs 3 / gain."""
    matlab5("draws.mat", {"H": np.reshape([1, 0, 2], (1, 1, 3))})
    line = "design draws.mat --axes tx,user,draw --rates 2"
    code, out, err = run(f"{line} --json --out all.mat --plot powers.png")
    record = json.loads(out)
    assert code == 0 and "read 3 draws of 1 user" in err and "one design" not in err
    assert record["power"] == pytest.approx([3, None, 0.75])
    assert record["feasible"] == record["proven_optimal"] == [True, False, True]
    assert record["rates"][1] == [None] and record["errors"][0]["draw"] == 1
    saved = mimobc.load_design("all.mat")
    assert saved.settings["source"]["files"] == ["draws.mat"]
    assert run(line)[1].endswith(f"{saved}\n") and imread("powers.png").std() > 0
    _, out, _ = run(f"{line} --power 3 --json --plot rates.png")
    assert json.loads(out)["targets"][2] == pytest.approx([np.log2(13)])


def test_no_feasible_draw_is_exit_code_3_and_users_keep_their_numbers(run):
    npz("H.npz", {"H": np.reshape([1, 1, 0] * 2, (2, 3))})
    line = "design H.npz --axes draw,user --users 2,0 --rates 1 --plot none.png"
    code, out, err = run(line)
    assert code == 3 and "0 feasible" in out and "user 2 of the file" in err


def test_each_draw_is_an_estimate_with_its_own_error_level(run):
    estimates = np.array([known(A), known(10 * A)])
    npz("H.npz", {"H": estimates})
    flags = "--rates 1 --error-db -20 --samples 30 --starts 1 --workers 1 --json"
    _, out, _ = run(f"design H.npz --axes draw,{AXES} {flags} --confidence None")
    for draw, variance in enumerate([0.00625, 0.625]):
        channels = mimobc.gaussian_channels(
            estimates[draw, :, 0], error_variance=variance, samples=30, seed=draw
        )
        expected = on_samples.minimize_power(channels, 1, starts=1).power
        assert json.loads(out)["power"][draw] == pytest.approx(expected)


def test_it_says_when_one_design_serves_all_samples(run):
    assert "one design" not in run(f"{DESIGN} --rates 1")[1]
    assert "no axis is named draw" in run(f"{DESIGN} --rates 1 --workers 2")[2]
    npz("H.npz", {"H": np.ones((1, 7, 1, 1))})
    assert "one design serves all 7 samples" in run(f"{DESIGN} --rates 1")[1]


def test_too_few_samples_are_refused_unless_they_are_all_the_channels(run):
    npz("H.npz", {"H": np.ones((1, 24, 1, 1))})
    code, _, err = run(f"{DESIGN} --rates 2")
    assert code == 2 and "--confidence none" in err
    _, out, _ = run(f"{DESIGN} --rates 2 --confidence none --json")
    assert json.loads(out)["power"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("stored", "noise"),
    [(2.0, 2), ([2, 3], [2, 3]), (np.dstack([A, 3 * np.eye(2)]), [A, 3 * np.eye(2)])],
)
def test_noise_as_matlab_stores_it(run, small, stored, noise):
    npz("H.npz", {"H": small[:, :25, :2]})
    matlab5("noise", {"C": stored})
    _, out, _ = run(f"{DESIGN} --rates 1 --noise-file noise --json")
    expected = mimobc.minimize_power(small[:, :25, :2], 1, noise=noise)
    assert json.loads(out)["power"] == pytest.approx(expected.power)


def test_a_noise_file_with_two_readings(run):
    """Beside the one large entry, both readings count as Hermitian."""
    stack = np.array([[[1e6, 1], [1, 1]], [[2, 1], [1, 3]]])
    npz("H.npz", {"H": [np.diag([1.0, 0]), np.diag([0, 1.0])]})
    npy("noise", {"C": stack})
    line = "design H.npz --axes user,rx,tx --rates 1 --noise-file noise --json"
    code, _, err = run(line)
    assert code == 2 and "(users, rx, rx), or (rx, rx, users)" in err
    gains = np.linalg.inv(stack)[[0, 1], [0, 1], [0, 1]]
    power = json.loads(run(f"{line} --as-is")[1])["power"]
    assert power == pytest.approx(sum(1 / gains))


def test_the_variable_is_named_and_users_keep_the_files_numbers(run):
    npz("H.npz", {"H": known([[1, 0], [0, 0], [0, 1], [0, 0], [1, 1]])})
    _, out, _ = run(f"{DESIGN} --rates 1 --users 4,2")
    assert "variable H (5, 1, 1, 2)" in out
    assert [line.split()[0] for line in out.splitlines() if line[:3] == "   "] == list(
        "4242"
    )
    assert "users 3, 1 of the file" in run(f"{DESIGN} --rates 1 --users 4,3,1")[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "power", "targets"),
    [
        ("--rates 2 --power-limits 2,2,inf", 9.1651, [2, 2]),
        ("--rates 2 --power-limits-db 3.0103,3.0103,Inf", 9.1651, [2, 2]),
        ("--rates 2 --power-limits 4,10 --antenna-groups 1,1,7", 9.0922, [2, 2]),
        ("--power 8.0005", 8.0005, [2, 2]),
        ("--power-db 0 --rates 1,0", 1, [np.log2(2.29), 0]),
        ("--power-limits-db -inf,3,-inf --rates 0,1", 1, [0, 1]),
        ("--power-limits 1 --users 0", 3, [np.log2(1 + 1.7**2)]),
    ],
)
def test_limits_and_budgets(run, flags, power, targets):
    npz("H.npz", {"H": known([[1, 0.5, 0.2], [0.5, 1, -0.3]])})
    record = json.loads(run(f"{DESIGN} {flags} --json")[1])
    assert sum(record["antenna_powers"]) == pytest.approx(power, abs=0.01)
    assert record["targets"] == pytest.approx(targets, abs=1e-4)


def test_rate_splitting_with_a_plot_and_a_file(run):
    npz("H.npz", {"H": known([[1], [0.5]])})
    flags = "--method rate_splitting --common-streams 1 --plot p.png --out d.mat"
    record = json.loads(run(f"{DESIGN} --rates 1 {flags} --json")[1])
    assert record["common_shares"] == pytest.approx([0, 1], abs=1e-6)
    assert mimobc.load_design("d.mat").power == pytest.approx(6)
    assert imread("p.png").std() > 0
