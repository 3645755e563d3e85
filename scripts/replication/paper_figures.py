"""What the manual quotes of the paper's own parts."""

from pathlib import Path
from typing import Any

import pandas as pd

PAPER_PARTS = ["paper", "theory", "joint", "authors", "cgm", "brist1d"]  # As in reproduce.sh.


def as_text(table: pd.DataFrame, form: str) -> pd.DataFrame:
    return table.map(lambda number: "" if pd.isna(number) else form.format(number).replace("-", "−"))


class PaperFigures:
    def __init__(self, results: Path) -> None:
        self.results = results

    def table(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.results / f"{name}.csv")

    def minutes(self) -> Any:
        return self.table("speed/reproduce")["seconds"].sum() / 60

    def paper_minutes(self) -> Any:
        return self.table("speed/reproduce").set_index("part")["seconds"][PAPER_PARTS].sum() / 60

    def claims(self, which: str) -> pd.DataFrame:
        rows = self.table("paper/tables/claims").query("rivals == 'paper' and scenario == 'paper'")
        rows = rows[rows["claim"].str.contains(which)]
        return rows[["claim", "settings", "measured", "verdict"]].rename(columns={"measured": "ratio"})

    def low_table(self) -> pd.DataFrame:
        return self.claims("^(?!Faster).*d=1$")

    def high_table(self) -> pd.DataFrame:
        return self.claims("^(?!Faster).*d=10$")

    def faster_table(self) -> pd.DataFrame:
        return self.claims("^Faster")

    def errors(self, study: str, score: str = "relative_l2") -> pd.DataFrame:
        return self.table(f"{study}/summary").pivot(index=["dim", "scenario", "n"], columns="method", values=score)

    def against_rivals(self, method: str, dim: int, rivals: tuple[str, ...] = ("kde", "maf", "gamlss")) -> Any:
        errors = self.errors("paper").loc[dim]
        return errors[method] / errors[list(rivals)].min(axis=1)

    def tuned_high(self) -> Any:
        return self.against_rivals("node", 10)["paper"]

    def published_high(self) -> Any:
        return self.against_rivals("node-published", 10)["paper"]

    def tuned_low(self) -> Any:
        return self.against_rivals("node", 1)["paper"]

    def tuned_low_merged(self) -> Any:
        return self.against_rivals("node", 1)["merged"]

    def tuned_high_merged(self) -> Any:
        return self.against_rivals("node", 10)["merged"]

    def wins_with_stronger_flow(self) -> Any:
        return (self.against_rivals("node", 10, ("kde", "maf", "maf-mog")) < 1).sum()

    def flow_wins_between(self) -> Any:
        errors = self.errors("paper", "midpoint_relative_l2").loc[10]
        return (errors["maf"] < errors["node"]).sum()

    def moving_ratio(self) -> Any:
        errors = self.errors("paper").xs("paper", level="scenario")
        return errors["moving"] / errors["node"]

    def authors_network(self) -> Any:
        errors = self.errors("authors")
        return pd.concat([errors["node-authors"] / errors["node-published"], errors["node-deep"] / errors["node"]])

    def slopes(self, error: str) -> pd.DataFrame:
        rates = self.table("theory/rates").query("error == @error").set_index("regime")
        shown = as_text(rates[["slope", "lower", "upper"]], "{:.2f}")
        return shown.join(rates["predicted"].str.replace("-", "−")).reset_index()

    def mmd_rates_table(self) -> pd.DataFrame:
        return self.slopes("MMD")

    def parameter_rates_table(self) -> pd.DataFrame:
        return self.slopes("means")

    def component_slope(self) -> Any:
        return self.table("theory/rates").query("regime == 'components'")[["lower", "upper"]].iloc[0]

    def exponents_table(self) -> pd.DataFrame:
        fits = self.table("theory/exponents").query("term == 'fit'").set_index(["formulation", "axis"])
        return (
            fits[["predicted"]]
            .astype(int)
            .join(as_text(fits[["lower", "upper"]], "{:.1f}"))
            .join(fits["verdict"])
            .reset_index()
        )

    def exponents_agree(self) -> Any:
        return (self.table("theory/exponents")["verdict"] == "agrees").sum()

    def exponents_above(self) -> Any:
        return (self.table("theory/exponents")["verdict"] == "above").sum()

    def joint_ratio(self, score: str) -> Any:
        cells = self.table("joint/summary").query("times == 8 and dim == 4 and n == 256 and components == 4")
        means = cells.pivot(index="correlation", columns="method", values=score)
        return means["joint[components=4]"] / means["mmdfit[components=4]"]

    def joint_time(self) -> Any:
        return self.joint_ratio("fit_seconds")

    def joint_error(self) -> Any:
        return self.joint_ratio("relative_l2")

    def joint_paths(self) -> Any:
        return self.joint_ratio("path_divergence")

    def components_table(self) -> pd.DataFrame:
        parts = self.table("cgm-brist1d/tables/components-univariate").replace({"this study": "BrisT1D"})
        cells = as_text(parts.iloc[:, 2:], "{:.0f}").agg(" ± ".join, axis=1)
        return (
            parts.assign(cell=cells)
            .pivot(index="Source", columns="Component", values="cell")
            .rename(columns=str)
            .reset_index()
        )

    def findings_table(self) -> pd.DataFrame:
        return self.table("cgm-brist1d/tables/findings").query("verdict != 'cannot be tested'")
