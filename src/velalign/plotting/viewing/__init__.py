"""One replica of a stored run, frame by frame: as a movie, or as a dump for other programs."""
