import nbformat
import pytest
from nbclient import NotebookClient

from support import ROOT

FOLDER = ROOT / "notebooks"


@pytest.mark.parametrize(
    ("name", "product"),
    [
        ("1-train-and-evaluate", "notebook/model.onnx"),
        ("2-probe-a-model", "notebook-sweep/sweep.csv"),
        ("3-annotate-a-recording", "notebook-labels/performance.html"),
    ],
)
@pytest.mark.slow
def test_notebook_runs_and_shows_a_picture(name, product, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert (tmp_path / "runs" / product).exists()
