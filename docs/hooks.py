"""MkDocs hooks: take the pages from this folder, and show each notebook, with its stored outputs, as a page."""

import json
import shutil
from pathlib import Path


def on_config(config):
    config.docs_dir = str(Path(__file__).parent)


def on_files(files, config):
    for file in files:
        if file.src_uri.endswith(".ipynb"):
            file.is_documentation_page = lambda: True
            file.dest_uri = file.src_uri.removesuffix(".ipynb") + ".html"


def on_page_read_source(page, config):
    path = Path(page.file.abs_src_path)
    if path.suffix != ".ipynb":
        return None
    parts = []
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        parts.extend(map(_shown, cell.get("outputs", [])))
    parts.append(f'<a href="{path.name}" download>Download this notebook</a>')
    return "\n\n".join(parts)


def on_post_page(output, page, config):
    if page.file.src_uri.endswith(".ipynb"):
        folder = Path(page.file.abs_dest_path).parent
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(page.file.abs_src_path, folder)


def _shown(output):
    data = output.get("data", {})
    if "image/png" in data:
        return f'<img alt="The figure that this code draws" src="data:image/png;base64,{"".join(data["image/png"])}">'
    if "text/html" in data:
        return f'<div class="output">{"".join(data["text/html"])}</div>'
    return f"```text\n{''.join(output.get('text') or data['text/plain']).rstrip()}\n```"
