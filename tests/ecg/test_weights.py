from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

import skwavelet as sw
from benchmarks import protocol
from skwavelet._core.ecg import weights
from skwavelet._core.ecg.layout import Layout
from skwavelet._training import corpus

FS = 250


def device_pairs(seeds):
    """A device with a fault that the shipped weights never met: a 9 Hz whine."""
    clean = np.array([sw.datasets.simulate_ecg(10, FS, random_state=seed) for seed in seeds])
    clean = sw.BaselineRemover(FS).transform(clean)
    whine = np.sin(2 * np.pi * 9 * np.arange(10 * FS) / FS + np.array(seeds)[:, None])
    return sw.datasets.add_noise(clean, whine, 3), clean


def test_the_shipped_file_is_small_and_of_version_1():
    assert weights.SHIPPED.stat().st_size < 1_000_000
    with np.load(weights.SHIPPED, allow_pickle=False) as arrays:
        assert arrays["format_version"] == 1


def test_the_layers_of_version_1_never_change():
    """Users' saved weights have these shapes. Another network needs a version and a migration."""
    shapes = weights.array_shapes()
    assert (len(shapes), sum(np.prod(shape) for shape in shapes.values())) == (62, 404_792)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "format version 2"),
        ({"gains.input.bias": np.zeros(3)}, "gains.input.bias"),
        ({"gains.input.bias": np.full(40, np.nan)}, "finite"),
        ({"gains.input.bias": np.array([print], dtype=object)}, "allow_pickle"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, message):
    with np.load(weights.SHIPPED) as arrays:
        np.savez(tmp_path / "bad.npz", **(dict(arrays) | change))
    with pytest.raises(ValueError, match=message):
        sw.clean_ecg(np.zeros(500), FS, weights=tmp_path / "bad.npz")


def test_a_truncated_file_is_refused(tmp_path):
    (tmp_path / "cut.npz").write_bytes(weights.SHIPPED.read_bytes()[:5000])
    with pytest.raises(ValueError, match=r"cut\.npz"):
        sw.LearnedGains(weights=tmp_path / "cut.npz").fit(np.zeros(9))


def test_adapting_needs_clean_signals_and_a_fit():
    noisy, _ = device_pairs([0, 1])
    cleaner = sw.ECGCleaner(FS, adapt=True)
    with pytest.raises(NotFittedError):
        cleaner.transform(noisy)
    for y in (None, [0, 1]):
        with pytest.raises(ValueError, match="y must be the clean signals"):
            cleaner.fit(noisy, y)


def test_adapting_gains_on_unseen_signals_and_survives_saving(tmp_path):
    pytest.importorskip("torch")
    noisy, clean = device_pairs([10, 11, 12])
    shipped = sw.clean_ecg(noisy, FS)
    cleaner = sw.ECGCleaner(FS, adapt=True).fit(*device_pairs(range(8)))
    adapted = cleaner.transform(noisy)
    assert sw.metrics.snr(clean, adapted) > sw.metrics.snr(clean, shipped) + 2
    cleaner.save_weights(tmp_path / "device.npz")
    assert_array_equal(sw.clean_ecg(noisy, FS, weights=tmp_path / "device.npz"), adapted)
    assert_array_equal(sw.clean_ecg(noisy, FS), shipped)


@pytest.mark.parametrize("fs", [100, 360, 1000])
def test_the_training_loss_is_the_error_of_what_users_run(fs):
    torch = pytest.importorskip("torch")
    from skwavelet._core.ecg.lessons import CROP_FRAMES, LOSS_EXPONENT, batch_loss, make_lesson

    duration = CROP_FRAMES * Layout.of(fs).hop / fs
    clean = sw.BaselineRemover(fs).transform(sw.datasets.simulate_ecg(duration, fs, random_state=0))
    noisy = sw.datasets.add_noise(clean, np.random.default_rng(0).standard_normal(len(clean)), 0)
    pipeline = sw.ECGCleaner(fs).to_pipeline()
    lesson = make_lesson(pipeline[:-2].transform(noisy), 0, fs, clean)
    tensors = {name: torch.tensor(value) for name, value in weights.load_weights(None).items()}
    loss = (LOSS_EXPONENT * batch_loss(tensors, [(lesson, 0)]).item()) ** (
        1 / LOSS_EXPONENT
    ) - lesson.error_floor
    error = np.mean((pipeline.transform(noisy) - clean) ** 2) / clean.var()
    assert loss == pytest.approx(error, rel=0.15)


def test_losing_an_st_shift_costs_its_weight_more():
    torch = pytest.importorskip("torch")
    from skwavelet._core.ecg.lessons import CROP_FRAMES, LOSS_EXPONENT, batch_loss, make_lesson

    duration = CROP_FRAMES * Layout.of(FS).hop / FS
    ecg = sw.BaselineRemover(FS).transform(sw.datasets.simulate_ecg(duration, FS, random_state=0))
    # The input lacks this wave, so it is lost in full and makes up nearly all the error.
    wave = 3 * ecg.std() * np.sin(2 * np.pi * 5 * np.arange(len(ecg)) / FS)
    lesson = make_lesson(sw.ECGCleaner(FS).to_pipeline()[:-2].transform(ecg), 0, FS, ecg + wave)
    tensors = {name: torch.tensor(value) for name, value in weights.load_weights(None).items()}

    def error(st_shift, st_weight):
        batch = [(replace(lesson, st_shift=st_shift, error_floor=0), 0)]
        return batch_loss(tensors, batch, st_weight=st_weight).item() ** (1 / LOSS_EXPONENT)

    assert error(wave, 20) == pytest.approx(21 * error(wave, 0), rel=0.05)
    assert error(None, 20) == error(wave, 0)


def test_training_names_no_test_material():
    used = {*corpus.MITDB_TRAINING, *corpus.MITDB_VALIDATION}
    assert not used & {*protocol.TEST_RECORDS, "201"}
    assert (
        max(corpus.NOISE_TRAINING.stop, corpus.NOISE_VALIDATION.stop) <= protocol.NOISE_TEST_START
    )


def test_our_optimiser_moves_like_torchs():
    torch = pytest.importorskip("torch")
    from skwavelet._training.ecg.muon import Muon

    generator = torch.Generator().manual_seed(0)
    start, *gradients = torch.randn((4, 24, 8), generator=generator)
    ours, theirs = (start.clone().requires_grad_() for _ in range(2))
    optimisers = {
        ours: Muon([ours]),
        theirs: torch.optim.Muon([theirs], weight_decay=0.06, adjust_lr_fn="match_rms_adamw"),
    }
    for matrix, optimiser in optimisers.items():
        optimiser.param_groups[0]["lr"] = 0.1
        for gradient in gradients:
            matrix.grad = gradient.clone()
            optimiser.step()
    assert (ours - theirs).norm() < 0.03 * (theirs - start).norm()  # theirs rounds to bfloat16


def test_training_is_seeded_and_resumes(data, monkeypatch):
    pytest.importorskip("torch")
    from skwavelet._training.ecg import trainer

    for name, value in {
        "_EXAMPLES_A_ROUND": 4,
        "_STEPS_A_ROUND": 2,
        "_BATCH_SIZE": 2,
        "_ROUNDS_WITHOUT_PRIOR": 1,
    }.items():
        monkeypatch.setattr(trainer, name, value)
    material = corpus.validation_corpus(data)
    whole, first_half, resumed = (trainer.Trainer(material, n_rounds=2, seed=3) for _ in range(3))
    start = whole.weights
    for each in (whole, whole, first_half):
        each.run_round()
    resumed.restore(first_half.state())
    resumed.run_round()
    for name in ("gains.input.weight", "prior.pair.weight"):
        assert_array_equal(resumed.weights[name], whole.weights[name])
        assert not np.array_equal(whole.weights[name], start[name])
