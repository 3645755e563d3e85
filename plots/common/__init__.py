"""What every figure and report is made of."""
