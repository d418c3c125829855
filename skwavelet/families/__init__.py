"""Other families of ECG denoisers, to compare and compose with the wavelet estimators."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
