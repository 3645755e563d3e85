"""Figures and reports, drawn from result tables alone. An installed driftmix has this package as `driftmix.plots`."""
