"""The learned ECG denoiser: its beat prior, its gains, and their weights."""
