from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skwavelet as sw
from skwavelet import plots

CLEAN = sw.datasets.simulate_ecg(6, 360, random_state=0)
NOISY = sw.datasets.add_noise(CLEAN, np.random.default_rng(0).standard_normal(len(CLEAN)), 10)
AWKWARD = r"_cost $\nosuch{$ 5"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_denoising_shows_before_after_and_removed_on_one_scale_in_seconds():
    display = plots.DenoisingDisplay.from_estimator(
        sw.WaveletDenoiser(), NOISY + 1000, fs=360, start=60
    )
    times, removed = display.lines_["removed"].get_data()
    np.testing.assert_allclose(times, 60 + np.arange(len(NOISY)) / 360)
    np.testing.assert_allclose(removed, NOISY - sw.denoise(NOISY), atol=1e-6)
    heights = [np.ptp(ax.get_ylim()) for ax in display.axes_]
    assert heights == pytest.approx([heights[0]] * 3)
    assert heights[0] < 5


def test_a_long_record_keeps_its_spikes_and_gaps_in_few_points_and_zooms_to_samples():
    x = np.random.default_rng(0).standard_normal(1_000_000)
    x[123_456], x[500_000:600_000] = 50, np.nan
    display = plots.DenoisingDisplay.from_signals(x, x / 2, fs=1000)
    times, values = display.lines_["noisy"].get_data()
    assert len(values) <= 4000
    assert np.nanmax(values) == 50
    assert np.isnan(values[(times > 501) & (times < 599)]).all()
    display.axes_[2].set_xlim(123, 124)
    times, values = display.lines_["noisy"].get_data()
    np.testing.assert_array_equal(values, x[np.rint(times * 1000).astype(int)])
    assert len(values) >= 1000


def test_panels_go_inside_one_axes_or_onto_several():
    figure, (left, right) = plt.subplots(1, 2)
    display = plots.DenoisingDisplay.from_signals(NOISY, CLEAN, fs=360, ax=left)
    assert (display.figure_, list(display.axes_)) == (figure, left.child_axes)
    assert not right.has_data()
    _, axes = plt.subplots(3)
    assert list(display.plot(axes).axes_) == list(axes)
    with pytest.raises(ValueError, match="or 3 of them"):
        display.plot(axes[:2])


def test_users_text_is_drawn_as_typed():
    options = {"fs": 360, "title": AWKWARD}
    spectrum = plots.SpectrumDisplay.from_signals({AWKWARD: NOISY}, **options)
    table = {"x": AWKWARD, "y": AWKWARD, "x_values": [AWKWARD], "y_values": [AWKWARD]}
    for display in (
        spectrum,
        plots.DenoisingDisplay.from_signals(NOISY, CLEAN, unit=AWKWARD, **options),
        plots.BandsDisplay.from_estimator(sw.WaveletDecomposer(level=1), NOISY, **options),
        plots.SearchDisplay(np.ones((1, 1)), **table).plot(),
    ):
        display.figure_.draw_without_rendering()
    assert spectrum.ax_.get_legend().get_texts()[0].get_text().startswith(AWKWARD)


@pytest.mark.parametrize("kind", ["dwt", "swt", "lwt"])
def test_an_impulse_lies_at_its_time_in_every_band(kind):
    impulse = np.zeros(2000)
    impulse[1200] = 1
    decomposer = sw.WaveletDecomposer(level=4, kind=kind, fs=1000)
    for ax in plots.BandsDisplay.from_estimator(decomposer, impulse).axes_:
        times, values = ax.lines[0].get_data()
        assert times[np.abs(values).argmax()] == pytest.approx(1.2, abs=0.017)


def test_bands_show_the_chosen_rows_thresholds():
    coefficients = sw.recipes.tanh_pipeline()[:-1].transform(np.array([NOISY, 3 * NOISY]))
    display = plots.BandsDisplay.from_coefficients(coefficients, fs=360, row=1)
    upper, lower = (line.get_ydata() for line in display.axes_[0].lines[2:])
    assert set(upper) == set(-lower) == {coefficients.thresholds[0][1, 0]}
    assert display.axes_[0].get_ylabel() == "cD1\n90–180 Hz"


def test_bands_come_from_nested_pipelines_and_from_what_a_cleaner_has_fitted():
    nested = make_pipeline(sw.BaselineRemover(360), "passthrough", sw.WaveletDenoiser(level=2))
    assert len(plots.BandsDisplay.from_estimator(nested, NOISY, fs=360).axes_) == 3
    adapted = sw.ECGCleaner(360, adapt=True)
    with pytest.raises(ValueError, match="call fit"):
        plots.BandsDisplay.from_estimator(adapted, NOISY)
    adapted.pipeline_ = nested
    assert len(plots.BandsDisplay.from_estimator(adapted, NOISY, fs=360).axes_) == 3


def test_bands_shade_the_spans_of_beats():
    pipeline = sw.recipes.emgdi_pipeline(360).set_params(localize__beats=[360, 720])
    shading = plots.BandsDisplay.from_estimator(pipeline, NOISY).axes_[0].collections[0]
    spans = [path.get_extents().intervalx for path in shading.get_paths()]
    np.testing.assert_allclose(spans, [[0.8, 1.2], [1.8, 2.2]], atol=0.01)


def test_gains_show_the_weights_of_measurement_and_prior_at_their_times():
    coefficients = sw.WaveletDecomposer(level=2, kind="swt", fs=100).transform(np.zeros(20_000))
    late = (coefficients.transform.positions(0) >= 15_000)[None] * 0.75
    coefficients = replace(coefficients, gains=(late,) * 3, prior_gains=(0 * late + 0.8,) * 3)
    measured, borrowed = plots.GainsDisplay.from_coefficients(coefficients).images_
    assert measured.get_extent()[:2] == [0, 200]
    np.testing.assert_allclose(measured.get_array()[:, [5990, 6010]], [[0, 0.75]] * 3)
    np.testing.assert_allclose(borrowed.get_array()[:, [5990, 6010]], [[0.8, 0.2]] * 3)


def test_a_gain_that_alternates_between_frames_is_drawn_as_its_mean():
    coefficients = sw.WaveletDecomposer(level=2, kind="swt", fs=360).transform(np.zeros(3600))
    alternating = coefficients.transform.positions(0)[None] // 4 % 2 * 1.6
    coefficients = replace(
        coefficients, gains=(0 * alternating,) * 3, prior_gains=(alternating,) * 3
    )
    borrowed = plots.GainsDisplay.from_coefficients(coefficients).images_[1]
    np.testing.assert_allclose(borrowed.get_array()[:, 10:-10], 0.8)


def test_threshold_functions_follow_their_formulas():
    paper = sw.recipes.tanh_pipeline()["shrink"]
    display = plots.ThresholdFunctionDisplay.from_functions(["soft", paper], threshold=0.5)
    (d, soft), (_, tanh) = (line.get_data() for line in display.lines_.values())
    excess = np.maximum(np.abs(d) - 0.5, 0)
    np.testing.assert_allclose(soft, np.sign(d) * excess, atol=1e-12)
    np.testing.assert_allclose(tanh, d * np.tanh(5 * excess), atol=1e-9)


def test_a_spectrum_marks_the_median_frequency():
    display = plots.SpectrumDisplay.from_estimator(sw.WaveletDenoiser(), NOISY, fs=360, log=True)
    median = sw.metrics.median_frequency(NOISY, 360)
    assert display.median_frequencies_["before"] == display.ax_.lines[1].get_xdata()[0] == median


def test_a_search_shows_the_best_score_over_its_other_parameters():
    def scorer(estimator, X, y=None):
        return 10 * estimator.level + estimator.scale + (estimator.function == "soft") / 2

    grid = {"level": [3, 2], "scale": [1, 4], "function": ["soft", "hard"]}
    scoring = {"zero": lambda *_: 0, "sum": scorer}
    search = GridSearchCV(sw.WaveletDenoiser(), grid, scoring=scoring, refit="sum", cv=2)
    display = plots.SearchDisplay.from_search(search.fit([NOISY, CLEAN]), "level", "function")
    assert (display.x_values, display.y_values) == (["2", "3"], ["soft", "hard"])
    np.testing.assert_array_equal(display.scores, [[24.5, 34.5], [24, 34]])
    assert not plots.SearchDisplay.from_search(search, "level", "scale", metric="zero").scores.any()
    with pytest.raises(ValueError, match="x must be one of 'function', 'level', 'scale'"):
        plots.SearchDisplay.from_search(search, "depth", "scale")


def test_a_studys_continuous_parameter_is_cut_into_ranges():
    _, study = sw.tuning.tune(sw.WaveletDenoiser(), NOISY, CLEAN, n_trials=16, random_state=0)
    display = plots.SearchDisplay.from_search(study, "scale", "kind")
    assert display.scores.shape == (2, 8)
    assert np.nanmax(display.scores) == study.best_value


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plots.DenoisingDisplay([NOISY] * 2, [CLEAN] * 2, fs=360), "one signal"),
        (lambda: plots.DenoisingDisplay(NOISY, CLEAN[1:], fs=360), "same shape"),
        (lambda: plots.BandsDisplay.from_estimator(sw.WaveletDenoiser(), NOISY), "never guessed"),
        (lambda: plots.BandsDisplay.from_estimator(sw.MainsRemover(360), NOISY), "Decomposer"),
        (lambda: plots.GainsDisplay.from_estimator(sw.WaveletDenoiser(fs=360), NOISY), "no gains"),
    ],
)
def test_bad_input_is_named_before_a_figure_opens(call, message):
    with pytest.raises(ValueError, match=message):
        call()
    assert not plt.get_fignums()
