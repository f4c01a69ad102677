"""The turnaround time to a stated error, by simulating populations of weighted walkers."""
