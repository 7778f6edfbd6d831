"""The cells that come with cellfmu: the paper's, and each cell file in this folder."""

from pathlib import Path

FILES = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.toml"))}
NAMES = ("paper", *FILES)
