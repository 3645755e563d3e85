"""The reports on glucose monitors."""
