"""Estimators on DataFrames. They know nothing of papers, files or display."""
