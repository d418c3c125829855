"""Training of the shipped weights: `python -m skwavelet._training.ecg`, and `.beats`."""
