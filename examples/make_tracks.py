"""Write confined.csv and free.csv: a lifelike experiment with v0 = 36 µm/h, P = 1 h and τ = 0.3.

python examples/make_tracks.py example
velalign infer --confined example/confined.csv --free example/free.csv --out example/report
"""

import argparse
from pathlib import Path

from velalign.synthetic import lifelike

HEADER = {"track": "track", "t": "t [h]", "x": "x [um]", "y": "y [um]"}


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the tracks of a synthetic experiment.")
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    both = lifelike(tau=0.3, seed=1, jumps=1e-4)
    for name, tracks in zip(("confined", "free"), both, strict=True):
        table = tracks.points[list(HEADER)].rename(columns=HEADER)
        table.round(4).to_csv(folder / f"{name}.csv", index=False)


if __name__ == "__main__":
    main()
