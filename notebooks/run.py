"""Run the notebooks and save their outputs in place: python notebooks/run.py [NOTEBOOK ...]

Real records come from SKWAVELET_DATA or the cache. Nothing is downloaded.
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))


def execute(path: Path) -> nbformat.NotebookNode:
    """The notebook with fresh outputs, from a run in an empty folder."""
    notebook = nbformat.read(path, as_version=4)
    environment = os.environ | {
        "SKWAVELET_DOWNLOAD": "0",
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }
    if data := environment.get("SKWAVELET_DATA"):
        environment["SKWAVELET_DATA"] = str(Path(data).expanduser().resolve())
    client = NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True)
    with TemporaryDirectory() as folder:
        client.execute(cwd=folder, env=environment)
    return notebook


def complaints(notebook: nbformat.NotebookNode) -> list[str]:
    """What went to stderr. Warnings do not belong in an example, and they quote local paths."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [output.text for output in outputs if output.get("name") == "stderr"]


def main() -> None:
    for path in [Path(name) for name in sys.argv[1:]] or NOTEBOOKS:
        notebook = execute(path)
        if found := complaints(notebook):
            raise SystemExit(f"{path.name} was not saved, since it warned:\n{''.join(found)}")
        nbformat.write(notebook, path)
        print(f"Saved {path.name}")


if __name__ == "__main__":
    main()
