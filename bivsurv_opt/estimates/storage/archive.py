"""A record of plain values and arrays, as a ZIP file of JSON and NPY, with nothing pickled."""

import hashlib
import io
import json
import math
import os
import zipfile
from typing import Any

import numpy as np

from bivsurv_opt.errors import DataError, LimitError
from bivsurv_opt.files import replacing
from bivsurv_opt.support.limits import MEMORY_LIMIT

FORMAT, VERSION = "bivsurv-fit", 1
MANIFEST, DIGEST = "fit.json", "sha256.txt"

Record = dict[str, Any]


def write_archive(record: Record, path: str | os.PathLike[str]) -> None:
    """Write atomically, with every array a member of its own."""
    members: dict[str, bytes] = {}
    plain = _packed({"format": FORMAT, "version": VERSION} | record, members)
    members[MANIFEST] = json.dumps(plain, indent=1, allow_nan=False).encode()
    members[DIGEST] = _digest(members)
    with (
        replacing(path) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, content in members.items():
            archive.writestr(name, content)


def read_archive(path: str | os.PathLike[str]) -> Record:
    """The record, once its format, version and digest have been checked."""
    members = _members(path)
    try:
        plain = json.loads(members[MANIFEST])
        is_ours, version = plain["format"] == FORMAT, int(plain["version"])
    except (KeyError, TypeError, ValueError, RecursionError, OverflowError):
        is_ours = False
    if not is_ours:
        raise damaged(path, f"it has no readable {MANIFEST}")
    if version > VERSION:
        raise DataError(
            f"{path} is in format version {version}, and this release reads up to version "
            f"{VERSION}. Upgrade bivsurv-opt to open it."
        )
    if members.pop(DIGEST, None) != _digest(members):
        raise damaged(path, "its contents were altered and no longer match their checksum")
    return _unpacked(plain, members)


def damaged(path: str | os.PathLike[str], cause: str) -> DataError:
    """The error for a file that cannot be trusted."""
    return DataError(f"{path} is damaged or is not a saved fit: {cause}. Restore it or fit again.")


def _members(path: str | os.PathLike[str]) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MEMORY_LIMIT:
                raise LimitError(
                    f"{path} unpacks to more than {MEMORY_LIMIT >> 30} GiB, as no saved fit does."
                )
            return {name: archive.read(name) for name in archive.namelist()}
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise DataError(f"{path} cannot be opened: {error.strerror}. Check the path.") from error
    except LimitError:
        raise
    except Exception as error:  # the ZIP reader and its codecs raise all manner of errors
        raise damaged(path, str(error)) from error


def _digest(members: dict[str, bytes]) -> bytes:
    digest = hashlib.sha256()
    for name in sorted(members):
        digest.update(members[name])
    return digest.hexdigest().encode()


def _packed(value: Any, members: dict[str, bytes]) -> Any:
    if isinstance(value, np.ndarray):
        name, buffer = f"arrays/{len(members)}.npy", io.BytesIO()
        np.save(buffer, value.astype(str) if value.dtype == object else value, allow_pickle=False)
        members[name] = buffer.getvalue()
        return {"$array": name}
    if isinstance(value, dict):
        return {key: _packed(item, members) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_packed(item, members) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return (
        {"$float": str(value)} if isinstance(value, float) and not math.isfinite(value) else value
    )


def _unpacked(value: Any, members: dict[str, bytes]) -> Any:
    if isinstance(value, list):
        return [_unpacked(item, members) for item in value]
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("$array"), str):
        return np.load(io.BytesIO(members[value["$array"]]), allow_pickle=False)
    if isinstance(value.get("$float"), str):
        return float(value["$float"])
    return {key: _unpacked(item, members) for key, item in value.items()}
