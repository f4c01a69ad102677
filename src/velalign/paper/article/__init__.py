"""The replication article, the manual's results and the archive, all from the result tables."""
