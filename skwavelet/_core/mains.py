"""Mains hum: finding its lines, tracking their amplitude and phase, and subtracting them.

A notch filter rings because it takes part of every QRS for hum. Here the hum is measured in short
frames, and frames that hold a QRS or a burst count for little when the measurements are smoothed.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import fft, fftfreq
from scipy.linalg.lapack import dpbsv
from scipy.ndimage import correlate1d, gaussian_filter1d
from scipy.special import gammainccinv

from .live import live_samples
from .power import power_of
from .types import BoolArray, FloatArray

MAINS_FREQUENCIES = (50, 60)

_HOP = 0.04  # s; a frame is two hops long
_FEWEST_FRAMES = 8
_SEGMENT = 128  # frames to a periodogram
_HIGHEST_LINE = 1000.0  # Hz
_TELLING_LINES = 4  # with no hum in the first few harmonics, there is none
_LOWEST_ALIAS = 15.0  # Hz; below it a line cannot be told from the signal
_RESOLUTION = 2.0  # Hz; lines closer than this, to each other or to Nyquist, are one line
_TOLERANCE = 0.02  # of a line's frequency
_FALSE_ALARM = 1e-9  # per periodogram bin; small, since the floor is only an estimate
_DRIFT_FRAMES = 12
_BLUR = 0.149  # half the variance, in hops², of the frames' taper and the interpolation together
_FAINTEST = 3e-5  # of the signal's range
_BANDWIDTHS = 2.4 / 2.0 ** np.arange(8)  # Hz


def remove_mains(
    signal: FloatArray,
    fs: float,
    present: BoolArray | None = None,
    *,
    frequencies: tuple[float, ...] = MAINS_FREQUENCIES,
    harmonics: bool = True,
    max_snr: float | None = None,
) -> FloatArray:
    """Subtract the hum of the strongest of `frequencies` from a finite 1-D float64 signal.

    Returns `signal` itself if no line stands out of the spectrum around it, or if the hum is
    more than `max_snr` dB below the signal.
    """
    hop = max(round(_HOP * fs), 3)
    families = [_lines(fs, frequency, harmonics) for frequency in frequencies]
    if len(signal) < (_FEWEST_FRAMES + 1) * hop or not any(families):
        return signal
    live = live_samples(signal, fs, present)
    missing = np.bincount(np.flatnonzero(~live) // hop, minlength=len(live) // hop + 1)[:-1]
    usable = missing[:-1] + missing[1:] <= 0.1 * 2 * hop
    if usable.sum() < _FEWEST_FRAMES:
        return signal

    def subtract(source: FloatArray, line: float) -> FloatArray:
        hum = _hum(source, fs, hop, usable, line)
        hum[~live] = 0
        return np.subtract(source, hum, out=hum)

    telling = [lines[:_TELLING_LINES] for lines in families]
    found, power = _detect(signal, fs, hop, usable, sum(telling, ()))
    if not power.any():
        return signal
    members = np.split(np.arange(len(found)), np.cumsum([len(lines) for lines in telling])[:-1])
    family = int(np.argmax([power[indices].sum() for indices in members]))
    if max_snr is not None:
        hum_power = power[members[family]].sum()
        if signal.var(where=live) > hum_power * (1 + 10 ** (min(max_snr, 300) / 10)):
            return signal
    strongest = int(power[members[family]].argmax())
    signal = subtract(signal, found[members[family]][strongest])
    # The strongest line leaks into the others' frames, so they are judged once it is gone.
    others = families[family][:strongest] + families[family][strongest + 1 :]
    if others:
        found, power = _detect(signal, fs, hop, usable, others)
        for line in found[power > 0]:
            signal = subtract(signal, line)
    return signal


def _lines(fs: float, frequency: float, harmonics: bool) -> tuple[tuple[float, float], ...]:
    """Where the hum shows after sampling, and how far from there it may stray, in Hz."""
    count = max(int(min(fs / 2, _HIGHEST_LINE) / frequency), 3) if harmonics else 1
    lines: list[tuple[float, float]] = []
    for harmonic in frequency * np.arange(1, count + 1):
        alias = abs(harmonic - fs * round(harmonic / fs))
        if alias > fs / 2 - _RESOLUTION:
            alias = fs / 2
        if alias >= _LOWEST_ALIAS and all(abs(alias - line) > _RESOLUTION for line, _ in lines):
            lines.append((float(alias), min(_TOLERANCE * harmonic, 4.0)))
    return tuple(lines)


@lru_cache(maxsize=64)
def _probe(fs: float, hop: int, line: float) -> FloatArray:
    """Two rows that fit a frame with a cosine and a sine, whatever its offset and slope."""
    time = np.arange(2 * hop) - (hop - 0.5)
    taper = np.cos(np.pi * time / (2 * hop))
    phase = 2 * np.pi * line / fs * time
    design = np.stack([np.cos(phase), -np.sin(phase), np.ones(2 * hop), time / hop], axis=1)
    # At Nyquist one of the two waves vanishes, and the pseudo-inverse drops it.
    return np.linalg.pinv(design * taper[:, None], rcond=1e-6)[:2] * taper


def _carrier(fs: float, hop: int, lines: FloatArray, n_frames: int) -> np.ndarray:
    """The phase that each line has gained at each frame, shape (n_lines, n_frames)."""
    turns = np.repeat(np.exp(2j * np.pi * lines * hop / fs)[:, None], n_frames, axis=1)
    return np.cumprod(turns, axis=1)


def _measure(
    signal: FloatArray, fs: float, hop: int, usable: BoolArray, lines: FloatArray
) -> tuple[np.ndarray, FloatArray]:
    """Each line's complex amplitude in each frame, and how much that frame should count."""
    probes = np.concatenate([_probe(fs, hop, line) for line in lines]).T
    halves = signal[: (len(usable) + 1) * hop].reshape(-1, hop)
    fits = halves[:-1] @ probes[:hop] + halves[1:] @ probes[hop:]
    amplitudes = fits.view(np.complex128).T * _carrier(fs, hop, -lines, len(usable)) * usable

    # Hum changes slowly, so the second difference is everything else.
    roughness = power_of(np.diff(amplitudes, 2))
    roughness = np.concatenate([roughness[:, :1], roughness, roughness[:, -1:]], axis=1)
    roughness = correlate1d(roughness, [0.25, 0.5, 0.25], mode="nearest")
    rank = int(usable.sum()) // 3
    quiet = np.partition(roughness[:, usable], rank)[:, rank, None]
    quiet = np.maximum(quiet, 1e-8 * roughness.mean(axis=1, keepdims=True)) + 1e-300
    return amplitudes, usable / np.maximum(roughness / (3 * quiet), 1)


def _detect(
    signal: FloatArray,
    fs: float,
    hop: int,
    usable: BoolArray,
    lines: tuple[tuple[float, float], ...],
) -> tuple[FloatArray, FloatArray]:
    """The frequency of the peak near each line, and its power, or 0 if it could be chance."""
    centres, tolerances = np.array(lines).T
    amplitudes, weights = _measure(signal, fs, hop, usable, centres)
    length = min(_SEGMENT, len(usable))
    n_segments = -(-len(usable) // length)
    starts = np.linspace(0, len(usable) - length, n_segments).astype(int)
    segments = sliding_window_view(amplitudes * weights, length, axis=1)[:, starts]
    spectra = power_of(fft(segments, 2 * _SEGMENT)).mean(axis=1)
    offsets = fftfreq(2 * _SEGMENT, hop / fs)

    near = spectra * (np.abs(offsets) <= tolerances[:, None])
    around = np.sort(spectra[:, np.abs(offsets) <= 8])
    floor = around[:, around.shape[1] // 2]
    independent = max(usable.sum() / length, 1)
    chance = gammainccinv(independent, _FALSE_ALARM) / gammainccinv(independent, 0.5)
    power = near.max(axis=1) / (length * weights.mean(axis=1)) ** 2 / 2
    # A noiseless signal has lines too, in its rounding error and between its beats.
    audible = power > (_FAINTEST * np.ptp(signal)) ** 2
    real = audible & (near.max(axis=1) > (1 + chance) * floor)
    found = np.where(centres == fs / 2, centres, centres + offsets[near.argmax(axis=1)])
    return found, power * real


def _hum(signal: FloatArray, fs: float, hop: int, usable: BoolArray, line: float) -> FloatArray:
    """One line of the hum, sample by sample."""
    lines = np.array([line])
    (amplitudes,), (weights,) = _measure(signal, fs, hop, usable, lines)
    track, bandwidth = _smooth(amplitudes, weights, fs / hop)
    if bandwidth == _BANDWIDTHS[0]:
        # The frequency may be drifting. With the drift taken out, a stiffer spline will do.
        steps = np.pad(track[1:] * track[:-1].conj(), (1, 0), mode="edge")
        drift = np.exp(1j * np.angle(gaussian_filter1d(steps, _DRIFT_FRAMES)).cumsum())
        track = drift * _smooth(amplitudes / drift, weights, fs / hop)[0]
    track[1:-1] -= _BLUR * np.diff(track, 2)
    # Frames are centred one hop in, and up to two hops are left over at the end.
    track = np.pad(track, (1, 2), mode="reflect", reflect_type="odd")
    carrier = _carrier(fs, hop, lines, len(track) - 1)[0] * np.exp(-2j * np.pi * line * hop / fs)
    time = np.arange(hop) + 0.5
    wave = np.exp(2j * np.pi * line / fs * time)
    ends = np.stack([track[:-1] * carrier, track[1:] * carrier], axis=1)
    ramps = np.stack([wave * (1 - time / hop), wave * time / hop], axis=1)
    return (ends.view(np.float64) @ ramps.conj().view(np.float64).T).ravel()[: len(signal)]


def _smooth(amplitudes: np.ndarray, weights: FloatArray, rate: float) -> tuple[np.ndarray, float]:
    """A weighted smoothing spline, and the bandwidth that the restricted likelihood chose."""
    n_frames = len(amplitudes)
    weights = np.maximum(weights, 1e-6)  # keeps the system solvable across long gaps
    values = np.stack([amplitudes.real, amplitudes.imag], axis=1) / np.abs(amplitudes).max()
    weighted = np.asfortranarray(weights[:, None] * values)
    curvature = np.zeros((3, n_frames), order="F")
    for diagonal, products in enumerate(([1, 4, 1], [-2, -2, 0], [1, 0, 0])):
        curvature[diagonal] = np.convolve(np.ones(n_frames - 2), products)

    best, chosen, lowest = values, np.inf, np.inf
    for bandwidth in _BANDWIDTHS:
        stiffness = (rate / (2 * np.pi * bandwidth)) ** 4
        system = stiffness * curvature
        system[0] += weights
        factor, fit, _ = dpbsv(system, weighted, lower=1)
        misfit = max(np.einsum("ij,ij->", weighted, values - fit), 1e-300)
        cost = (n_frames - 2) * np.log(misfit / stiffness) + 2 * np.log(factor[0]).sum()
        if cost >= lowest:
            break
        best, chosen, lowest = fit, bandwidth, cost
    return (best[:, 0] + 1j * best[:, 1]) * np.abs(amplitudes).max(), chosen
