"""Compiled inner loops. They import nothing from the layers above."""
