"""Figures, drawn with seaborn from the datasets of the stages."""
