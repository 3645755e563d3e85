"""Charts, diagnoses, comparisons and tests of a user's data."""
