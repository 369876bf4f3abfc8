"""Run the course's notebooks, and save them with small outputs that hold nothing of this machine.

python docs/course/refresh.py [NOTEBOOK ...]
"""

import base64
import io
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat
from PIL import Image


def executed(path: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        options = {"record_timing": False, "coalesce_streams": True}
        nbclient.execute(notebook, cwd=folder, **options)
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [shrunk(output) for output in cell.outputs if is_result(output)]
    return notebook


def is_result(output: nbformat.NotebookNode) -> bool:
    """Notes and progress bars are not."""
    return output.output_type == "execute_result" or output.get("name") == "stdout"


def shrunk(output: nbformat.NotebookNode) -> nbformat.NotebookNode:
    data = output.get("data", {})
    if len(data) > 1:
        del data["text/plain"]
    if "image/png" in data:
        picture = Image.open(io.BytesIO(base64.b64decode(data["image/png"]))).convert("RGB")
        picture = picture.quantize(96, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        picture.save(small := io.BytesIO(), "png", optimize=True)
        data["image/png"] = base64.b64encode(small.getvalue()).decode()
    return output


if __name__ == "__main__":
    for path in list(map(Path, sys.argv[1:])) or sorted(
        Path(__file__).parent.rglob("[1-4]-*.ipynb")
    ):
        if ".ipynb_checkpoints" not in path.parts:
            nbformat.write(executed(path), path)
