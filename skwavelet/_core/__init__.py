"""`Coefficients` and the plain array functions behind the estimators."""
