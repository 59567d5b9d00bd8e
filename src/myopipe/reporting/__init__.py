"""Scores in words, plots and the HTML report."""
