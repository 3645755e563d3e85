"""What the manual quotes from results/. A method gives a number or those of a range, and `*_table` a table of text."""

from typing import Any

import numpy as np
import pandas as pd

from .paper_figures import PaperFigures, as_text

SNAPSHOTS = ["lv", "repressilator", "gom", "pbmc"]


class Figures(PaperFigures):
    def ranks(self) -> pd.DataFrame:
        return self.table("real/tables/ranks-on-data").set_index("method")

    def auto_rank(self) -> Any:
        return self.ranks().at["auto", "mean rank"]

    def auto_rank_interval(self) -> Any:
        return self.ranks().loc["auto"][["from", "to"]]

    def node_rank(self) -> Any:
        return self.ranks().at["node", "mean rank"]

    def gamlss_rank(self) -> Any:
        return self.ranks().at["r-gamlss", "mean rank"]

    def auto_behind(self) -> Any:
        return self.table("real/scores").query("method == 'auto'")["behind_best"].max()

    def centile_errors(self) -> pd.DataFrame:
        errors = self.table("centiles/summary").pivot(index=["scenario", "n"], columns="method", values="centile_error")
        return errors[["auto", "mgcv-gaulss", "smooth", "moving", "node"]]

    def centiles_table(self) -> pd.DataFrame:
        return as_text(self.centile_errors(), "{:.2f}").reset_index()

    def centile_ratio(self) -> Any:
        return np.exp(np.log(self.centile_errors()["auto"] / self.centile_errors()["mgcv-gaulss"]).mean())

    def covariate_leads(self) -> Any:
        return self.table("covariates/leads")["lead"]

    def panels_table(self) -> pd.DataFrame:
        scores = self.table("panels/scores").replace({"factor model, blended and Student's": "steadied"})
        logs = as_text(scores.pivot_table("log_density", "panel", "method", sort=False), "{:.1f}")
        own = scores.query("method == 'auto'").set_index("panel")
        costs = own[["processor_seconds", "model_mb"]].set_axis(["seconds", "MB"], axis=1)
        return logs.join(as_text(costs, "{:.1f}")).reset_index()

    def factor_seconds(self) -> Any:
        return self.table("panels/scores").query("method != 'auto'")["processor_seconds"].dropna()

    def panel_growth(self) -> Any:
        return self.table("panels/growth")["ratio"]

    def million_rows_mib(self) -> Any:
        return self.table("panels/memory")["peak_mib"].max()

    def dynamics_table(self) -> pd.DataFrame:
        scores = self.table("dynamics/scores").set_index("method")
        best = self.table("dynamics/quoted").groupby(["dataset", "score"])["value"].min().unstack().reset_index()
        scores = pd.concat([scores, best.assign(method="best published").set_index("method")])
        methods = ["drift", "auto", "maf", "node", "ot-cfm", "ot-midpoint", "persistence", "best published"]
        cells = as_text(scores[["wasserstein2", "forecast_wasserstein2", "wasserstein"]], "{:.2f}")
        both = cells["wasserstein2"] + " / " + cells["forecast_wasserstein2"]
        cells = cells.assign(
            dataset=scores["dataset"], cell=both.where(scores["dataset"] != "eb", cells["wasserstein"])
        )
        return cells.pivot(columns="dataset", values="cell").loc[methods, [*SNAPSHOTS, "eb"]].reset_index()

    def drift_ratios(self) -> "pd.Series[float]":
        errors = self.table("dynamics/scores").pivot(index="dataset", columns="method", values="wasserstein2")
        return errors["drift"] / errors["ot-midpoint"]

    def drift_small(self) -> Any:
        return self.drift_ratios()[SNAPSHOTS[:3]]

    def drift_pbmc(self) -> Any:
        return self.drift_ratios()["pbmc"]

    def moving_close(self) -> Any:
        return self.table("beyond/tables/ranking").set_index("method").at["moving", "cells within 10% of the best"]

    def auto_close(self) -> Any:
        return self.table("ensemble/tables/ranking").set_index("method").at["auto", "cells within 10% of the best"]

    def port_ratios(self) -> Any:
        cells = pd.concat([self.table("peers/summary"), self.table("peers-spline/summary")])
        errors = cells.pivot(index=["dim", "n"], columns="method", values="relative_l2")
        pairs = {"kde": "scipy", "maf": "nflows", "gamlss": "mgcv", "nsf": "nflows-spline"}
        return pd.concat(errors[ours] / errors[theirs] for ours, theirs in pairs.items()).dropna()

    def coverage_table(self) -> pd.DataFrame:
        coverage = self.table("validation/coverage")
        bands, serial = coverage.query("scenario != 'serial'"), coverage.query("scenario == 'serial'")
        is_rigid = bands["method"].isin(["gamlss", "maf"])
        dependent, forecasts = self.table("validation/dependent"), self.table("validation/forecasts")
        is_band, is_steep = dependent["design"].str.startswith("bands"), forecasts["design"].str.contains("steepens")
        effects = self.table("panels/effects")[["arm", "dose", "noise"]].stack()
        rows = {
            "Bands of `auto`'s centiles, on the designs": (90, self.table("auto/bands")["coverage"]),
            "Bands of densities, centiles and weights": (
                90,
                bands[~is_rigid][["density", "quantile", "weights"]].stack(),
            ),
            "The same for `gamlss` and `maf`, which miss the modes": (
                90,
                bands[is_rigid][["density", "quantile"]].stack(),
            ),
            "Conformal regions": (90, bands["conformal"]),
            "`kde`'s bands and regions, for strongly dependent rows": (
                90,
                serial[["density", "quantile", "conformal"]].stack(),
            ),
            "Bands of a series": (90, dependent[is_band]["coverage"]),
            "Contrasts, of dependent rows": (90, dependent[~is_band]["coverage"]),
            "Forecasts": (90, forecasts[~is_steep]["coverage"]),
            "Forecasts of a curve that steepens": (90, forecasts[is_steep]["coverage"]),
            "A subject's next visit": (90, self.table("panels/next_visits")["coverage"]),
            "Effects": (95, effects),
        }
        found = [[name, f"{level}%", f"{own.min():.0%} to {own.max():.0%}"] for name, (level, own) in rows.items()]
        return pd.DataFrame(found, columns=["Interval", "Level", "Covers"])

    def rejections(self, designs: str, column: str = "rejected") -> Any:
        tests = self.table("validation/groups")
        return tests[tests["difference"].str.contains(designs)][column]

    def worst_level(self) -> Any:
        return self.rejections("^none: (?!two series)").max()

    def worst_level_of_series(self) -> Any:
        return self.rejections("^none: two series").max()

    def worst_level_when_answered(self) -> Any:
        answered = 1 - self.rejections("^none: two series", "refused")
        return (self.rejections("^none: two series") / answered[answered > 0]).max()

    def power_given_up(self) -> Any:
        return 100 * (self.rejections("^a shift", "means_rejected") - self.rejections("^a shift")).max()

    def power_on_shapes(self) -> Any:
        return self.rejections("^a spread|equal mean")

    def power_of_means_on_shapes(self) -> Any:
        return self.rejections("^a spread|equal mean", "means_rejected")

    def trials_table(self) -> pd.DataFrame:
        checks = self.table("validation/trial")
        has_effect = checks["setting"].str.contains("ratio 0|peaks [24]") & checks["check"].str.contains("rejects")
        shares = checks.groupby(checks["check"] + np.where(has_effect, ", with an effect", ""), sort=False)["share"]
        return as_text(shares.agg(least="min", most="max"), "{:.0%}").reset_index()

    def recovered_ratio(self) -> Any:
        return self.table("cgm-synthetic/tables/recovery")[["lower", "upper"]].iloc[0]

    def true_ratio(self) -> Any:
        return self.table("cgm-synthetic/tables/recovery").iloc[0, 0]

    def weeks_table(self) -> pd.DataFrame:
        balls = self.table("cgm-brist1d/forecasts")
        balls = balls.assign(forecast=balls["forecast"].str.split(";").str[0]).sort_values("radius")
        balls = balls.drop_duplicates("forecast").set_index("forecast")
        shares = as_text(balls[["covered", "least_covered"]], "{:.0%}").set_axis(["covers", "least covered"], axis=1)
        return as_text(balls[["radius"]], "{:.1f}").join(shares).reset_index()

    def libraries_table(self) -> pd.DataFrame:
        ratios = self.table("speed/peers").groupby(["method", "peer"])["ratio"].agg(least="min", most="max")
        return as_text(ratios, "{:.1f}").reset_index()

    def jax_mixture(self) -> Any:
        return self.table("speed/peers").query("peer == 'JAX' and method != 'maf'")["ratio"]

    def jax_flow(self) -> Any:
        return self.table("speed/peers").query("peer == 'JAX' and method == 'maf'")["ratio"]

    def drift_speed(self) -> Any:
        return self.table("speed/drift")["ratio"]

    def fits_table(self) -> pd.DataFrame:
        seconds = self.table("speed/fit").pivot(index=["times", "rows"], columns="method", values="wall_seconds")
        return as_text(seconds, "{:.2f}").reset_index()

    def compare_seconds(self) -> Any:
        return self.table("speed/compare")["wall_seconds"]

    def pbmc_seconds(self) -> Any:
        return self.table("speed/many_values").query("method == 'auto'")["wall_seconds"]

    def z_seconds(self) -> Any:
        return self.table("speed/scores")["wall_seconds"]

    def cohorts_table(self) -> pd.DataFrame:
        runs = self.table("speed/cgm")
        seconds = as_text(runs.pivot_table("wall_seconds", "subjects", "run", sort=False), "{:.1f}")
        return seconds.join(
            as_text(runs.query("run == 'first'").set_index("subjects")[["peak_mib"]], "{:.0f}")
        ).reset_index()

    def two_threads(self) -> Any:
        one, two = self.table("speed/threads")["wall_seconds"]
        return one / two

    def dask_ms(self) -> Any:
        seconds = self.table("speed/dask").pivot(index="flags", columns="runs", values="processor_seconds")
        each = (seconds[600] - seconds[100]) / 500
        return 1000 * (each["--threads 2 --dask local"] - each["--threads 2"])
