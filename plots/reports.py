"""Chooses the report that belongs to some results."""

from collections.abc import Sequence

import pandas as pd

from .cgm import forecast, profiles
from .cgm import report as trial_report
from .common.files import Provenance, Tables
from .common.page import Page
from .common.selection import only_methods
from .common.style import styled
from .models import comparison, diagnosis, group_test
from .studies import study_report


@styled()
def build(tables: Tables, provenance: Provenance, individuals: bool = True, methods: Sequence[str] = ()) -> Page:
    """Without `individuals`, the report of a CGM study shows nothing about single subjects."""
    if methods:
        tables = only_methods(tables, methods)
    match provenance.get("format"), provenance.get("version"):
        case "driftmix results", 1 | 2:
            page = study_report.build(tables, provenance)
        case "driftmix comparison", 1:
            page = comparison.build(tables, provenance)
        case "driftmix diagnosis", 1:
            return diagnosis.build(tables, provenance)
        case "driftmix group test", 1:
            page = group_test.build(tables, provenance)
        case "driftmix glucose profile", 1:
            page = profiles.build(tables, provenance, individuals)
        case "driftmix glucose forecast", 1:
            page = forecast.build(tables, provenance, individuals)
        case "driftmix cgm study", 1:
            page = trial_report.build(tables, provenance, individuals)
        case _:
            raise ValueError("these results are of a kind or version that this driftmix does not know")
    page.section("Provenance")
    page.table(pd.DataFrame(provenance["builds"]))
    return page
