"""Thin scikit-learn estimators, one step of a Pipeline each."""
