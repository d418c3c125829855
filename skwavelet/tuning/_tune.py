"""One call that tunes an estimator with Optuna."""

import math
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
from sklearn.base import clone

from .._core.parallel import count_threads
from .._core.randomness import Seed, as_generator
from .._core.validation import as_signals, check_flag, check_integer
from ..metrics import pcc_scorer, snr_scorer, sure_scorer
from ..metrics._scorers import check_reference
from ._dimensions import Dimension, suggest
from ._folds import Folds, make_folds
from ._scoring import choose_scorer, warn_unless_white
from ._spaces import dimensions_of, is_a

_VERSION = 1  # of what a stored study's trials mean
_AS_GIVEN = "as_given"


def tune(
    estimator: Any,
    X: Any,
    y: Any = None,
    *,
    scoring: Any = None,
    space: Any = None,
    groups: Any = None,
    cv: Any = 5,
    n_trials: int = 100,
    timeout: float | None = None,
    prune: bool = True,
    storage: Any = None,
    study_name: str = "skwavelet",
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> tuple[Any, Any]:
    """Search an estimator's settings with Optuna, and fit the best on all the data.

    The first trial is the estimator as given, so the result scores no worse.

    Parameters
    ----------
    estimator : estimator
        One of ours, or a Pipeline that holds some, with or without a classifier at its end.
        With no `space`, a cleaner is tuned, and returned, as its ``to_pipeline()``.
    X : array-like of shape (n_times,), (n_signals, n_times) or (n_epochs, n_channels, n_times)
        The noisy signals. With fewer rows than folds, the folds are stretches of time.
    y : array-like or None, default=None
        The clean signals, or a classifier's labels.
    scoring : {"snr", "pcc", "sure", "heartbeat"}, callable or None, default=None
        Higher is better. None is ``"snr"`` if there is a `y`; without one it is ``"heartbeat"``
        (`metrics.HeartbeatScorer`) for EMG pipelines and else ``"sure"``. A classifier takes
        scikit-learn's names, and None is its own ``score``.
    space : dict, callable or None, default=None
        Lists of values or Optuna distributions by parameter name, or ``space(trial)`` that
        returns parameters. None is the ready one, as `search_space` describes.
    groups : array-like of shape (n_signals,) or None, default=None
        The subject of each row. A subject stays within one fold.
    cv : int, splitter or iterable of splits, default=5
    n_trials : int, default=100
        How many trials to add to the study. With 0, a stored study gives its best.
    timeout : float or None, default=None
        Start no trial after this many seconds.
    prune : bool, default=True
        Give up a trial that is below the median after two or more folds.
    storage : path, database URL, Optuna storage or None, default=None
        Keeps the study, so that the same call goes on from where it stopped. A path is an
        SQLite file.
    study_name : str, default="skwavelet"
    random_state : int, Generator, RandomState or None, default=None
    n_jobs : int or None, default=None
        Threads that run trials. With more than one, a seed does not fix the result.
    progress : bool, default=False
        Show a progress bar.

    Returns
    -------
    best : estimator
        A fitted copy with the best settings.
    study : optuna.Study

    Examples
    --------
    >>> import skwavelet as sw
    >>> clean = sw.datasets.simulate_ecg(20, 360, random_state=0)
    >>> noise = sw.datasets.simulate_noise("white", 20, 360, random_state=1)
    >>> noisy = sw.datasets.add_noise(clean, noise, 5)
    >>> best, study = tune(sw.WaveletDenoiser(), noisy, clean, n_trials=5, random_state=0)
    >>> study.best_value > study.trials[0].value
    True
    """
    import optuna

    check_integer("n_trials", n_trials, at_least=0)
    check_flag("prune", prune)
    check_flag("progress", progress)
    if space is None and is_a(estimator, "ComposedCleaner"):
        estimator = estimator.to_pipeline()
    signals = as_signals(X)
    scorer = choose_scorer(estimator, scoring, has_y=y is not None)
    if scorer in (snr_scorer, pcc_scorer):
        check_reference(signals, y)
    folds = make_folds(estimator, signals, y, groups, cv)
    if scorer is sure_scorer:
        warn_unless_white(folds.X)
    ready = dimensions_of(estimator, folds.X.shape[-1]) if space is None else []
    objective = _Objective(estimator, _as_function(space, ready), folds, scorer)

    with _quiet_optuna():
        study = optuna.create_study(
            direction="maximize",
            storage=_as_storage(storage),
            study_name=study_name,
            load_if_exists=True,
            pruner=optuna.pruners.MedianPruner(n_warmup_steps=1)
            if prune
            else optuna.pruners.NopPruner(),
        )
        _claim(study, objective, ready)
        # With the same seed, a study that goes on would draw its first trials again.
        seed = (int(as_generator(random_state).integers(2**31)) + len(study.trials)) % 2**32
        study.sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
        study.optimize(
            objective,
            n_trials=n_trials,
            timeout=timeout,
            n_jobs=count_threads(n_jobs),
            show_progress_bar=progress,
        )
    if not any(trial.state.name == "COMPLETE" for trial in study.trials):
        raise ValueError(f"No trial has a score, with n_trials={n_trials} and timeout={timeout}.")
    return objective.candidate(study.best_trial).fit(X, y), study


@dataclass(frozen=True)
class _Objective:
    estimator: Any
    space: Callable[[Any], Mapping[str, Any]]
    folds: Folds
    scorer: Callable[..., float]

    def candidate(self, trial: Any) -> Any:
        """The estimator that a running trial chooses, or that a finished one chose."""
        params = {} if trial.user_attrs.get(_AS_GIVEN) else self.space(trial)
        return clone(self.estimator).set_params(**clone(dict(params), safe=False))

    def __call__(self, trial: Any) -> float:
        import optuna

        candidate, scores = self.candidate(trial), []
        for fold in range(len(self.folds.splits)):
            if trial.should_prune():
                raise optuna.TrialPruned
            scores.append(self.folds.score(candidate, self.scorer, fold))
            if math.isnan(scores[-1]):
                return math.nan  # Optuna marks the trial as failed
            trial.report(float(np.mean(scores)), fold)
        return float(np.mean(scores))


def _as_function(space: Any, ready: list[Dimension]) -> Callable[[Any], Mapping[str, Any]]:
    if callable(space):
        return space
    if isinstance(space, Mapping):
        return lambda trial: {name: suggest(trial, name, values) for name, values in space.items()}
    if space is not None:
        raise TypeError(f"space must be a dict, a callable or None; got {type(space).__name__}.")

    def choose(trial: Any) -> dict[str, Any]:
        chosen: dict[str, Any] = {}
        for dimension in ready:
            if dimension.applies(chosen):
                chosen[dimension.name] = dimension.suggest(trial, chosen)
        return chosen

    return choose


def _as_storage(storage: Any) -> Any:
    if isinstance(storage, str | os.PathLike) and "://" not in (path := os.fspath(storage)):
        if not os.path.isdir(folder := os.path.dirname(path) or "."):
            raise FileNotFoundError(
                f"Cannot keep the study in {path}: there is no folder {folder}."
            )
        return f"sqlite:///{path}"
    return storage


def _claim(study: Any, objective: _Objective, ready: list[Dimension]) -> None:
    """Queue a new study's first trials, or check that a stored one is about the same problem."""
    settings = {
        name: getattr(value, "__name__", None) or getattr(value, "name", None) or repr(value)
        for name, value in objective.estimator.get_params().items()
        if not hasattr(value, "get_params") and not name.endswith(("steps", "n_jobs"))
    }
    scorer = getattr(objective.scorer, "func", objective.scorer)
    name = getattr(scorer, "__name__", None) or repr(scorer).split(" at 0x")[0]
    folds = objective.folds
    arrays = [folds.X, folds.y, *(test for _, test in folds.splits)]
    data = [None if array is None else joblib.hash(np.array(array, order="C")) for array in arrays]
    problem = {"version": _VERSION, "fingerprint": joblib.hash(repr((data, settings, name)))}
    if not study.trials:
        study.set_user_attr("skwavelet", problem)
        study.enqueue_trial({}, user_attrs={_AS_GIVEN: True})
        if start := {name: value for item in ready for name, value in item.starts().items()}:
            study.enqueue_trial(start)
    elif study.user_attrs.get("skwavelet") != problem:
        raise ValueError(
            f"The study {study.study_name!r} in this storage has other data, folds, scoring or "
            "starting settings, so its scores do not compare. Choose another study_name."
        )


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    """Without this Optuna logs every trial, and calls its conditional sampler experimental."""
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            # A candidate that finds the wrong beats scores badly; the best one warns when fitted.
            warnings.filterwarnings("ignore", "The beats found")
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
