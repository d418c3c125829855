"""Training of the beat detector: `python -m skwavelet._training.beats --help`."""
