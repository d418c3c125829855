"""Whole denoisers, composed of the stages."""
