"""The look of figures, the marks and panels that they share, and movies."""
