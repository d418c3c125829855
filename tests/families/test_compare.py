import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import StandardScaler

from benchmarks import protocol
from skwavelet.families import TVDenoiser, compare

RNG = np.random.default_rng(0)
CLEAN = 2 + np.array([[1], [5]]) * np.sin(np.arange(400) / 20)
NOISE = 3 + RNG.standard_normal(CLEAN.shape)
SAME = {"same": np.copy}


def test_scores_follow_the_protocol_and_the_surveys_formulas():
    model = TVDenoiser(360)
    table = compare({"TV": model}, CLEAN, {"white": NOISE}, snr=7, average=False)
    estimate = model.transform(protocol.mix(CLEAN, NOISE, 7))
    mse = (estimate - CLEAN).var(axis=1)
    assert table.index.tolist() == [("TV", "white", 7.0, 0), ("TV", "white", 7.0, 1)]
    assert_allclose(table["snr_improvement"], protocol.output_snr(CLEAN, estimate) - 7)
    assert_allclose(table[["mse", "rmse"]].T, [mse, np.sqrt(mse)])
    assert_allclose(table["prd"], 100 * np.sqrt(mse / CLEAN.var(axis=1)))
    assert_allclose(table["pcc"], np.diag(np.corrcoef(CLEAN, estimate), 2))
    assert (table["seconds"] > 0).all()
    mean = compare({"TV": model}, CLEAN, {"white": NOISE}, snr=7)
    assert_allclose(mean.iloc[0, :-1], table.mean().iloc[:-1])


def test_levels_by_noise_keep_their_order_and_none_adds_nothing():
    noises = {"z": NOISE, "a": NOISE[0], "clean": None}
    table = compare({"half": lambda x: x / 2} | SAME, CLEAN, noises, snr={"z": [10, 0], "a": 3})
    assert table.loc["same"].index.tolist() == [("z", 10), ("z", 0), ("a", 3), ("clean", np.inf)]
    assert_allclose(table.loc["same", "snr_improvement"], [0, 0, 0, np.nan], atol=1e-9)
    assert table["snr"].iloc[3] == pytest.approx(20 * np.log10(2))


def test_a_function_that_works_in_place_spoils_nothing():
    def erase(signal):
        signal[:] = 0
        return signal

    clean = CLEAN.copy()
    table = compare({"erase": erase} | SAME, clean, {"white": NOISE, "clean": None})
    assert_allclose(table["snr"], [0, 0, 5, 300], atol=1e-9)
    assert_array_equal(clean, CLEAN)


def test_gaps_are_not_scored_and_any_shape_goes():
    clean = CLEAN.copy()
    clean[0, 50:200] = np.nan
    table = compare({"fill": np.nan_to_num}, clean[None], {"white": NOISE[0]}, average=False)
    assert_allclose(table["snr"], [5, 5])


def test_nothing_is_fitted():
    with pytest.raises(NotFittedError, match=r"estimators\['scaler'\]"):
        compare({"scaler": StandardScaler()}, CLEAN, {"white": NOISE})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimators": [TVDenoiser(360)]}, "estimators must be a dict"),
        ({"estimators": {"TV": TVDenoiser}}, "transformer instance or a function"),
        ({"estimators": {"cut": lambda x: x[1:]}}, "'cut' must return signals of its input's"),
        ({"estimators": {"shy": lambda x: np.where(x > 2, np.nan, x)}}, "'shy' returned NaN"),
        ({"noises": {}}, "noises must have at least one entry"),
        ({"noises": {"short": NOISE[:, 1:]}}, r"noises\['short'\].*shape"),
        ({"snr": {"whtie": 5}}, r"snr must have an entry for each of \['white'\]"),
        ({"snr": []}, "at least one level"),
        ({"snr": "high"}, "snr must be a finite number"),
        ({"clean": CLEAN * [[1], [0]]}, "signal 1 is flat"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        compare(**{"estimators": SAME, "clean": CLEAN, "noises": {"white": NOISE}} | changes)
