"""The folder that `--out` names: what it holds, and how it is resumed and read."""
