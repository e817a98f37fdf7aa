"""The design file that a study writes. It never replaces one that a user wrote or edited."""

import hashlib
import os
from pathlib import Path
from typing import NamedTuple

from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.support.output import StrPath, check_replaceable

DESIGN_FILE = "design.toml"
_SEAL = b"# It replaces this file only while the rest has the checksum "


class ChosenDesign(NamedTuple):
    mark: bytes  # the file's first line, which names the study

    def content(self, design: Design) -> bytes:
        return self._sealed(design.to_toml().encode())

    def check_folder(self, folder: StrPath) -> None:
        if not os.path.lexists(path := Path(folder, DESIGN_FILE)):
            return
        text = path.read_bytes() if path.is_file() else b""
        if not text.startswith(self.mark):
            raise InputError(f"{path} was not written by this study; choose another output folder")
        if text.startswith(self.mark + _SEAL) and text != self._sealed(text.split(b"\n", 2)[-1]):
            raise InputError(f"{path} has been edited; move it, or choose another output folder")
        check_replaceable(path)

    def _sealed(self, body: bytes) -> bytes:
        return self.mark + _SEAL + hashlib.sha256(body).hexdigest()[:16].encode() + b".\n" + body
