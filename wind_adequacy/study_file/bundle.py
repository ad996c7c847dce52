"""A study file and every file that it reads, in one zip that gives the same figures anywhere."""

from __future__ import annotations

import io
import posixpath
import zipfile
from pathlib import Path
from typing import Any

import tomli_w

from wind_adequacy import __version__
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.files import short_names
from wind_adequacy.study_file.parse import checked, files_read, other_studies, parse_toml, paths_in
from wind_adequacy.study_file.schema import FORMAT_VERSION, StudyFile

STUDY = "study.toml"
_MOST_UNPACKED_MB = 2000


def bundled(file: StudyFile, command: str, folder: Path | None = None) -> bytes:
    """The zip. If every file lies in `folder`, they keep their places in it."""
    others = {path.absolute(): other for path, other in other_studies(file).items()}
    paths = list(dict.fromkeys(path.absolute() for path in paths_in([file, others])))
    if folder is not None and all(path.is_relative_to(folder) for path in paths):
        names = {path: path.relative_to(folder).as_posix() for path in paths}
    else:
        short = short_names([path.resolve() if ".." in path.parts else path for path in paths])
        names = {path: f"data/{name}" for path, name in zip(paths, short, strict=True)}

    def as_toml(study: StudyFile, name: str) -> str:
        """The keys that are set and bear on the figures."""

        def plain(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: plain(item) for key, item in value.items()}
            if isinstance(value, Path):
                return posixpath.relpath(f"/{names[value.absolute()]}", f"/{name}/..")
            return list(map(plain, value)) if isinstance(value, list) else value

        local: Any = {"run": {"workers"}, "sweep": {"checkpoint"} if name == STUDY else True}
        content = study.model_dump(exclude=local, exclude_unset=True, exclude_none=True)
        return tomli_w.dumps({"version": FORMAT_VERSION} | plain(content))

    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        heading = f"# In this folder, run: {command}\n# Written by release {__version__}.\n"
        archive.writestr(STUDY, heading + as_toml(file, STUDY))
        for name, path in {name: path for path, name in names.items()}.items():
            if path in others:
                archive.writestr(name, as_toml(others[path], name))
                continue
            for each in files_read(path):
                member = Path(name, each.relative_to(path)).as_posix()
                try:
                    archive.writestr(member, each.read_bytes())
                except OSError as error:
                    raise InputError(f"Cannot bundle {each}: {error.strerror}.") from error
    return packed.getvalue()


def unpacked(packed: Path, folder: Path) -> Path | None:
    """Unpack into `folder`, and return the study file. It is None if the zip has none."""
    try:
        with zipfile.ZipFile(packed) as archive:
            if not any(name.endswith(".toml") for name in archive.namelist()):
                return None
            if sum(each.file_size for each in archive.infolist()) > _MOST_UNPACKED_MB * 1e6:
                raise InputError(f"The study unpacks to more than {_MOST_UNPACKED_MB:,} MB.")
            archive.extractall(folder)
    except (zipfile.BadZipFile, OSError, RuntimeError, EOFError) as error:
        raise InputError("The zip is damaged or locked. Make or download it again.") from error
    study = min(folder.rglob("*.toml"), key=lambda path: (len(path.parts), path.name != STUDY))
    _confine(study, folder.resolve())
    return study


def _confine(path: Path, folder: Path, is_inner: bool = False) -> None:
    """A study from someone else may read and write only where it was unpacked."""
    file = checked(StudyFile, parse_toml(path), path.name, path.parent)
    named = paths_in([file.given(but=("sweep",) * is_inner), file.sweep.checkpoint])
    if not all(each.resolve().is_relative_to(folder) for each in named):
        raise InputError(
            f"{path.name} names files that are not in its zip. Put them beside it, or unpack it "
            "and run it from the command line."
        )
    for other in () if is_inner else paths_in(file.sweep.system):
        _confine(other, folder, is_inner=True)
