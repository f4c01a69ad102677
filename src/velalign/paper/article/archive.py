"""One zip file that holds a study's results, and what a stranger needs in order to check them."""

import hashlib
import io
import platform
import shutil
import zipfile
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from velalign import __version__
from velalign.base.files import atomic

README = f"""\
# Results of velalign {__version__}

A replication of B. A. Camley and W.-J. Rappel, "Velocity alignment leads to high persistence in
confined cells", Phys. Rev. E 89, 062705 (2014), https://doi.org/10.1103/PhysRevE.89.062705.

| File | Holds |
| --- | --- |
| `results/article.pdf` | The methods, the figures and a verdict on each claim. Start here. |
| `results/tables/`, `figures/` | Every number, as CSV, and the figures drawn from them. |
| `results/runs/` | The simulations, as Parquet, if they were included. |
| `config.yaml` | Every setting, with the defaults filled in. |
| `versions.txt` | The Python packages of the environment that wrote this archive. |
| `SHA256SUMS` | Checksums. Test them with `sha256sum --check SHA256SUMS`. |

To make it all again, with the same version of velalign:

    snakemake --cores all archive --configfile config.yaml

To restyle the figures from these tables, in the unpacked folder:

    velalign init .
    snakemake --cores all every_figure --configfile config.yaml --config redraw=true
"""


def versions() -> str:
    """As a constraints file for pip."""
    packages = {f"{it.name}=={it.version}" for it in metadata.distributions()}
    machine = f"# Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    return "\n".join([machine, *sorted(packages, key=str.lower)]) + "\n"


def write_archive(path: Path, files: Mapping[str, Path], config: Mapping[str, Any]) -> None:
    """`files` gives each file by its name in the archive. The same contents give the same bytes."""
    texts = {
        "README.md": README,
        "config.yaml": yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True),
        "versions.txt": versions(),
    }
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:

        def add(name: str, source: io.BufferedIOBase) -> str:
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            if not name.endswith(".parquet"):
                entry.compress_type = zipfile.ZIP_DEFLATED
            entry.file_size = source.seek(0, io.SEEK_END)
            source.seek(0)
            with archive.open(entry, "w") as target:
                shutil.copyfileobj(source, target)
            source.seek(0)
            return f"{hashlib.file_digest(source, 'sha256').hexdigest()}  {name}\n"

        sums = [add(name, io.BytesIO(text.encode())) for name, text in texts.items()]
        for name, file in files.items():
            with file.open("rb") as source:
                sums.append(add(name, source))
        add("SHA256SUMS", io.BytesIO("".join(sums).encode()))
