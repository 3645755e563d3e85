"""Differences, merges, ranks, and figures and tables for a paper."""

import base64
import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from support import DATA, ROOT, errors, run, study_file, table

from plots import reports
from plots.common.files import FolderTables, read_provenance
from plots.studies import beside, for_print, score_table, standings
from plots.studies.measured import Measured

WIDE = "[method.kde]\noptions = { bandwidth = 2 }"
GRID = "times = [4, 11]\n[method.a]\nuse = 'kde'\ngrid = { bandwidth = [0.5, 1, 4] }"


def results(folder):
    return FolderTables(Path(folder)), read_provenance(Path(folder))


def invented(means, errors, **columns):
    """One cell of a study with these scores."""
    summary = pd.DataFrame({"method": list(means), "l2": list(means.values()), "l2_se": errors, "failed": 0} | columns)
    return {"summary": summary.assign(scenario="s", dim=1, n=20, replicates=100)}, {"study": {}}


def test_diff_pairs_the_shared_runs_and_fails_on_a_change():
    run("sweep", study_file(replicates=6), "--out", "a")
    run("sweep", study_file(replicates=4), "--out", "fewer")
    same = table("diff", "a", "fewer")
    assert list(same)[:10] == ["scenario", "method", "dim", "n", "score", "a", "b", "difference", "se", "agrees"]
    assert set(zip(same["difference"], same["agrees"], same["replicates"], strict=True)) == {(0, 1, 4)}
    run("sweep", study_file(replicates=6, extra=WIDE), "--out", "b")
    found = table("diff", "a", "b", status=1).set_index(["method", "score"])
    gaps = (table("runs", "b")["l2"] - table("runs", "a")["l2"])[6:]
    assert list(found.loc[("kde", "l2"), ["difference", "se", "agrees"]]) == pytest.approx([gaps.mean(), gaps.sem(), 0])
    assert found.loc["gamlss", "agrees"].all()
    run("diff", "a", "b", "--tolerance", 1)
    run("sweep", study_file(["moving"]), "--out", "other")
    assert "share no run" in run("diff", "a", "other", status=2).stderr


def test_diff_allows_for_the_noise_of_another_seed_but_not_for_a_new_failure():
    run("sweep", study_file(replicates=20), "--out", "a")
    run("sweep", study_file(replicates=20, extra="seed = 2"), "--out", "b")
    run("diff", "a", "b")
    run("sweep", study_file(replicates=20, extra="seed = 2\n[method.kde]\noptions = { bandwidth = 8 }"), "--out", "c")
    run("diff", "a", "c", status=1)
    run("sweep", study_file(replicates=2, extra="[method.kde]\nuse = 'joint'"), "--out", "broken")
    assert table("diff", "a", "broken", status=1).query("agrees == 0")["score"].tolist() == ["failed"]


def test_different_studies_merge_unless_a_name_stands_for_two_things():
    run("sweep", study_file(["kde"], sizes=[20, 30], name="a.toml"), "--out", "a")
    run("sweep", study_file(["kde", "gamlss"], 5, name="b.toml"), "--out", "b")
    run("merge", "a", "b", "--out", "both")
    summary = pd.read_csv("both/summary.csv")
    assert summary[["method", "n", "replicates", "pending"]].values.tolist() == [
        ["gamlss", 20, 5, 0],
        ["kde", 20, 5, 0],
        ["kde", 30, 3, 0],
    ]
    assert list(pd.read_csv("both/paired.csv")["l2"]) == list(pd.read_csv("b/paired.csv")["l2"])
    assert "10 reused" in run("sweep", "b.toml", "--out", "both").stderr
    assert len(pd.read_csv("both/summary.csv")) == 3
    run("sweep", study_file(["kde"], extra=WIDE, sizes=[40]), "--out", "wide")
    assert "different options" in run("merge", "a", "wide", "--out", "out", status=2).stderr
    run("sweep", study_file(["kde"], extra="seed = 2"), "--out", "seeded")
    assert "different seeds" in run("merge", "a", "seeded", "--out", "out", status=2).stderr


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_result_folder_of_any_format_joins_a_new_one(version):
    shutil.copytree(DATA / version / "results", "old")
    run("sweep", study_file(["smooth"], 1), "--out", "new")
    run("merge", "old", "new", "--out", "both")
    old = table("runs", "old")
    assert set(old["status"]) == {"ok"}
    assert len(table("runs", "both")) == len(old) + 1
    assert table("diff", "old", "both")["difference"].eq(0).all()
    run("merge", "old", "--out", "again")
    assert version == "v1" or errors("again") == errors("old")


def test_the_intervals_of_ranks_allow_for_the_replicates_noise():
    def intervals(tables):
        measured = Measured(tables, {}, "l2")
        return standings.mean_ranks([standings.task_of(measured, measured.rows)])[["from", "to"]].values.tolist()

    tables, _ = invented({"a": 0.1, "b": 0.222, "c": 0.224, "wild": 1e20}, [0.005, 0.006, 0.007, 1e18])
    assert intervals(tables) == [[1, 1], [2, 3], [2, 3], [4, 4]]
    tables["paired"] = tables["summary"][1:2].assign(other="c", l2_se=0.0001)
    assert intervals(tables)[0] == [1, 1]
    assert intervals({name: own[own["method"].isin(["b", "c"])] for name, own in tables.items()}) == [[1, 1], [2, 2]]


def test_a_table_has_the_best_and_its_ties_in_bold():
    means = {"best": 0.22213, "tie": 0.22441, "worse": 0.3, "erratic": 400, "crashing": 0.1, "lacking": np.nan}
    found = invented(means, [0.006, 0.007, 0.004, 300, 0.01, np.nan], failed=[0, 0, 0, 0, 3, 0])
    for_print.table(*found, "l2", Path("t.md"), list(means), {}, 5)
    row = "| s | **0.222 ± 0.006** | **0.224 ± 0.007** | 0.300 ± 0.004 | 400 ± 300 | 0.100 ± 0.010† |"
    assert Path("t.md").read_text().splitlines()[2] == row
    tables = {"summary": found[0]["summary"].rename(columns={"l2": "log_density", "l2_se": "log_density_se"})}
    for_print.table(tables, {}, "log_density", Path("t.csv"), ["best", "worse"], {}, 5)
    assert list(pd.read_csv("t.csv")["best"]) == [0, 1]


@pytest.mark.parametrize(
    ("mean", "error", "usual", "text"),
    [
        (-0.17, 0.36, 0, "-0.17 ± 0.36"),
        (123.456, 0.003, 0, "123.46 ± 0.00"),
        (1.5, 1e-13, 13, "1.5000 ± 0.0000"),
        (4.3e-10, 1e-19, 3, "4.3e-10"),
        (-0.0001, 0.4, 1, "0.00 ± 0.40"),
        (1234.56, np.nan, 3, "1235"),
    ],
)
def test_a_mean_has_the_digits_that_its_error_calls_for(mean, error, usual, text):
    assert score_table.mean_text(mean, error, usual) == text


def test_one_methods_few_replicates_do_not_make_ties_of_the_others():
    tables, _ = invented({"a": 0.186, "b": 0.231, "mine": 0.7}, [0.005, 0.002, np.nan])
    for_print.table({"summary": tables["summary"].assign(replicates=[100, 100, 1])}, {}, "l2", Path("t.csv"), [], {}, 5)
    assert list(pd.read_csv("t.csv")["best"]) == [1, 0, 0]


def test_a_long_legend_stays_inside_its_figure_and_below_the_axes():
    found = invented({f"a rather long name, number {i}": i + 1 for i in range(15)}, 0.1)
    figure = for_print.figure(*found, "n", "l2", [], [], {}, 3.3)
    figure.draw_without_rendering()
    key = figure.subfigs[1].legends[0].get_window_extent()
    assert 0 <= key.y0 < key.y1 <= figure.axes[0].get_tightbbox().y0


def test_a_figure_draws_the_summarys_means_and_averages_over_nothing():
    run("sweep", study_file(["a", "gamlss"], 2, GRID, sizes=[20, 40]), "--out", "out")
    figure = for_print.figure(*results("out"), "bandwidth", "l2", [], [], {"n": [40]}, 3.3)
    summary = pd.read_csv("out/summary.csv").query("n == 40")
    assert figure.get_figwidth() == 3.3
    for axes, (times, own) in zip(figure.axes, summary.groupby("times"), strict=True):
        assert axes.get_title().split() == ["times", "=", str(times)]
        assert axes.containers[0][0].get_xydata().tolist() == own[["bandwidth", "l2"]].dropna().values.tolist()
        assert axes.lines[-1].get_ydata()[0] == own["l2"].iloc[-1]
    run("figure", "out", "--x", "times", "--y", "wasserstein", "--panels", "n", "--width", 5, "--out", "f.pdf")
    assert b"/MediaBox [ 0 0 360 " in Path("f.pdf").read_bytes()
    for flags, cause in [(["--y", "l3"], "no score 'l3'"), (["--y", "l2", "--where", "n=30"], "they have 20, 40")]:
        assert cause in run("figure", "out", "--x", "n", *flags, "--out", "g.pdf", status=2).stderr


@pytest.mark.parametrize("name", ["paper.tex", "notes.md", "data.csv"])
def test_a_table_replaces_only_a_table(name):
    found = invented({"a": 1, "b": 2}, 0.1)
    for _ in range(2):
        for_print.table(*found, "l2", Path(name), [], {}, 5)
    Path(name).write_text("my own words\n" + Path(name).read_text())
    with pytest.raises(ValueError, match="something other than a table"):
        for_print.table(*found, "l2", Path(name), [], {}, 5)


@pytest.mark.tools
def test_tables_compile_and_fit_the_line():
    names = ["a_b & 100% #1 $x^2$ {~} \\relax <λ>", "[first]", "*", "W" * 70, "ablation[components=10,ridge=0.001]"]
    odd = invented(dict(zip(names, [-1234.5, 3e-7, 2e9, 0.5, 0], strict=True)), [10, 1e-8, 1e8, np.nan, 0])
    for_print.table(*odd, "l2", Path("odd.tex"), [], {}, 4.75)
    run("table", ROOT / "results/paper", "--y", "relative_l2", "--out", "paper.tex")
    run("table", ROOT / "results/real", "--y", "log_density", "--out", "real.tex")
    run(
        "table",
        ROOT / "results/paper",
        "--y",
        "fit_seconds",
        "--where",
        "n=100",
        "--width",
        3.25,
        "--out",
        "column.tex",
    )
    run("sweep", study_file(["a", "gamlss", "moving", "node", "node-published"], 2, GRID), "--out", "out")
    run("report", "out")
    files = sorted(Path().rglob("*.tex"))
    body = "".join(
        rf"\setbox0\hbox{{\input{{{file}}}}}\typeout{{size {file} \the\wd0 \the\dimexpr\ht0+\dp0}}" for file in files
    )
    Path("main.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}x\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "main.tex"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    sizes = {
        name: (float(wide), float(high))
        for name, wide, high in re.findall(r"size (\S+) ([\d.]+)pt([\d.]+)pt", done.stdout)
    }
    assert len(sizes) == len(files)
    assert max(wide for wide, _ in sizes.values()) <= 345
    assert sizes["column.tex"][0] <= 3.25 * 72.27
    assert sizes["paper.tex"][1] <= 550


@pytest.mark.slow
def test_a_users_methods_join_the_papers_figures():
    methods = f"{ROOT}/rivals/frechet.py,{ROOT}/rivals/persistence.py"
    run(
        "sweep",
        "paper",
        "--methods",
        methods,
        "--scenarios",
        "paper",
        "--dims",
        1,
        "--sizes",
        50,
        "--replicates",
        2,
        "--out",
        "out",
    )
    figures = reports.build(*beside.add_published(*results("out"), ROOT / "results/paper")).figures
    keys = {
        name: {text.get_text().strip() for text in figures[name].legends[0].texts}
        for name in figures
        if "figure-" in name
    }
    assert keys["figure-1-paper"] >= {"frechet", "NODE, tuned (node)"}
    assert keys["figure-1-paper-cdf"] - keys["figure-1-paper"] == {"persistence"}
    assert pd.read_csv("out/summary.csv")["relative_l2"][0] < 0.3


def test_a_plot_of_the_density_shows_two_modes():
    rng = np.random.default_rng(1)
    t = rng.uniform(size=600)
    pd.DataFrame({"t": t, "x": rng.choice([-4, 4], 600) + rng.normal(size=600)}).to_csv("d.csv", index=False)
    run("fit", "d.csv", "--method", "moving", "--out", "m.json")
    run("plot", "m.json", "--what", "density", "--out", "f.svg")
    picture = imread(io.BytesIO(base64.b64decode(re.search(r"base64,([^\"]+)", Path("f.svg").read_text())[1])))
    darkness = 1 - picture[:, picture.shape[1] // 2, 0]
    low, middle, high = (darkness[round(share * len(darkness))] for share in (0.22, 0.5, 0.78))
    assert min(low, high) > 0.7 > 0.05 > middle
