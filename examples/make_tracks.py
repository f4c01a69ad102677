"""Write confined.csv and free.csv: a synthetic experiment with v0 = 30 µm/h, P = 1 h and τ = 0.3.

python examples/make_tracks.py example
velalign infer --confined example/confined.csv --free example/free.csv --out example/report
"""

import argparse
from pathlib import Path

from velalign.synthetic import experiment

HEADER = {"track": "track", "t": "t [h]", "x": "x [um]", "y": "y [um]"}


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the tracks of a synthetic experiment.")
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name, tracks in zip(("confined", "free"), experiment(tau=0.3, seed=1), strict=True):
        table = tracks.points[list(HEADER)].rename(columns=HEADER)
        table.round(4).to_csv(folder / f"{name}.csv", index=False)


if __name__ == "__main__":
    main()
