"""What the manual shows."""

import re

import yaml

from support.data import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)


BOARD = yaml.safe_load(blocks("docs/board.md", "yaml")[0])["/**"]["ros__parameters"]
