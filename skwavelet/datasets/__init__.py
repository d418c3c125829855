"""Simulated signals, mixing, windows, and the MIT-BIH recordings."""

from ._ecg import simulate_ecg
from ._emg import simulate_emg
from ._noise import add_noise, simulate_noise

__all__ = ["add_noise", "simulate_ecg", "simulate_emg", "simulate_noise"]
