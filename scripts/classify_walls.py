"""Score the classifier on the traced shear walls of Mansourdehghan, Dolatshahi and Asjodi, with their drift labels.

    python scripts/classify_walls.py FOLDER

FOLDER holds their rc_walls_List.xlsx and rc_walls_png.zip (doi:10.1016/j.jobe.2022.104509).
"""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import openpyxl


def band(drift_pct: float) -> str:
    return "1: under 0.5 %" if drift_pct < 0.5 else "2: 0.5 to 1 %" if drift_pct < 1 else "3: 1 % or more"


if __name__ == "__main__":
    source = Path(sys.argv[1])
    _, *rows = openpyxl.load_workbook(source / "rc_walls_List.xlsx", data_only=True).active.values
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(source / "rc_walls_png.zip") as maps:
        maps.extractall(folder)
        lines = {f"{row[0]}.png,{row[3]},{band(row[5])}\n" for row in rows if f"{row[0]}.png" in maps.namelist()}
        Path(folder, "labels.csv").write_text("image,specimen,label\n" + "".join(sorted(lines)))
        command = [sys.executable, "-m", "monitor", "classifier", "train", "labels.csv", *sys.argv[2:]]
        sys.exit(subprocess.call(command, cwd=folder))
