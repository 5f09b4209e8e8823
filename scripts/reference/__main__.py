from pathlib import Path

from scripts.reference import pages

for name, text in pages().items():
    path = Path(__file__).resolve().parents[2] / "docs" / "reference" / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
