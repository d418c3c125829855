"""What every estimator of the package shares: tags, `fit`, and pandas output."""

from dataclasses import fields
from typing import Any, Self, TypeVar

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from .._core.coefficients import Coefficients
from .._core.decomposition import as_one_band
from .._core.labels import Labels
from .._core.types import FloatArray
from .._core.validation import as_signals, check_option

Settings = TypeVar("Settings")


# scikit-learn's own wrapping takes the column names from `fit`, which is wrong for signals
# of another length and impossible for `Coefficients`; `_format_output` replaces it.
class Stage(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A transformer that learns nothing, so that `fit` is optional."""

    _output: str | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and `X`. Nothing is learned, and `y` is ignored."""
        self._check_params()
        self._check_input(X)
        return self

    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fit, then transform. `params` go to `transform`."""
        return self.fit(X, y).transform(X, **params)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose between arrays (``"default"``) and ``"pandas"`` for signals and tables."""
        check_option("transform", transform, (None, "default", "pandas"))
        if transform is not None:
            self._output = transform
        return self

    def _check_params(self) -> None:
        """Raise on a bad parameter. Both `fit` and `transform` call it."""

    def _check_input(self, X: Any) -> None:
        as_signals(X)

    def _settings(self, kind: type[Settings]) -> Settings:
        """Build the dataclass `kind` from the parameters that are named like its fields."""
        names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
        return kind(**{name: getattr(self, name) for name in names if hasattr(self, name)})

    def _format_output(self, values: FloatArray, labels: Labels) -> Any:
        output = self._output or get_config()["transform_output"]
        return labels.attach(values) if output == "pandas" else values

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        return twin.set_output(transform=self._output)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # scikit-learn's validation refuses 1-D input and new lengths; `as_signals` stands in.
        tags.no_validation = True
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class CoefficientStage(Stage):
    """A stage behind `WaveletDecomposer`. It takes a plain array for one detail band."""

    def _check_input(self, X: Any) -> None:
        if not isinstance(X, Coefficients):
            as_signals(X)

    def _as_coefficients(self, X: Any) -> Coefficients:
        self._check_params()
        return X if isinstance(X, Coefficients) else as_one_band(as_signals(X), Labels.of(X))


class SignalTransformer(Stage):
    """Signals in, signals of the same shape and dtype out."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and `X`. Nothing is learned, and `y` is ignored."""
        self._check_params()
        self._note_columns(X, as_signals(X))
        return self

    def transform(self, X: Any) -> Any:
        """Process each signal on its own.

        Parameters
        ----------
        X : array-like of shape (n_times,), (n_signals, n_times) or (n_epochs, n_channels, n_times)
            NaN marks missing samples.

        Returns
        -------
        ndarray
            Of the same shape, with NaN in the same places.
        """
        self._check_params()
        signals = as_signals(X)
        rows = self._transform_rows(signals.reshape(-1, signals.shape[-1]))
        values = rows.astype(signals.dtype, copy=False).reshape(signals.shape)
        return self._format_output(values, Labels.of(X))

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The names of the input's columns, which the output keeps."""
        if input_features is None:
            if not hasattr(self, "n_features_in_"):
                raise NotFittedError("Call fit first, or pass input_features.")
            input_features = self._fit_columns
        if input_features is None:
            input_features = [f"x{time}" for time in range(self.n_features_in_)]
        return np.asarray(input_features, dtype=object)

    def _note_columns(self, X: Any, signals: FloatArray) -> None:
        self.n_features_in_ = signals.shape[-1]
        self._fit_columns = Labels.of(X).columns

    def _transform_rows(self, rows: FloatArray) -> FloatArray:
        """Return a new array for `rows` (n_rows, n_times), which may hold NaN and be read-only."""
        raise NotImplementedError
