"""The reports of studies."""
