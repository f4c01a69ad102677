"""Tables and figures of a grid of points, whatever its shape."""
