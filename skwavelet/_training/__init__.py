"""Training of the shipped ECG weights: `python -m skwavelet._training --help`."""
