"""A record of plain values and arrays, as a ZIP file of JSON and NPY, with nothing pickled."""

import hashlib
import io
import json
import math
import os
import zipfile
from typing import Any

import numpy as np
from numpy.lib import format as npy

from bivsurv_opt.errors import DataError, LimitError
from bivsurv_opt.files import expanded, replacing
from bivsurv_opt.support.limits import MEMORY_LIMIT

FORMAT, VERSION = "bivsurv-fit", 3
MANIFEST, DIGEST = "fit.json", "sha256.txt"

# A manifest has a few dozen values for each array that it names, and some text besides.
MOST_VALUES, VALUES_PER_ARRAY = 1_000_000, 50
BYTES_PER_VALUE = 40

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
    size = sum(map(len, members.values()))
    for name, content in members.items():
        if name != MANIFEST and not _fills_its_shape(content, size):
            raise damaged(path, f"{name} is not an array of the shape that it declares")
    return _unpacked(plain, members)


def damaged(path: str | os.PathLike[str], cause: str) -> DataError:
    """The error for a file that cannot be trusted."""
    return DataError(f"{path} is damaged or is not a saved fit: {cause}. Restore it or fit again.")


def _members(path: str | os.PathLike[str]) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(expanded(path)) as archive:
            entries = archive.infolist()
            if sum(entry.file_size for entry in entries) > MEMORY_LIMIT:
                raise LimitError(
                    f"{path} unpacks to more than {MEMORY_LIMIT >> 30} GiB, as no saved fit does."
                )
            most = MOST_VALUES + VALUES_PER_ARRAY * len(entries)
            sizes = (entry.file_size for entry in entries if entry.filename == MANIFEST)
            _require_short(max(sizes, default=0), BYTES_PER_VALUE * most, "bytes", path)
            members = {entry.filename: _content(archive, entry) for entry in entries}
            _require_short(sum(map(members.get(MANIFEST, b"").count, b",[{")), most, "values", path)
            return members
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise DataError(f"{path} cannot be opened: {error.strerror}. Check the path.") from error
    except LimitError:
        raise
    except Exception as error:  # the ZIP reader and its codecs raise all manner of errors
        raise damaged(path, str(error)) from error


def _require_short(count: int, most: int, unit: str, path: str | os.PathLike[str]) -> None:
    if count > most:
        raise LimitError(
            f"{path} has a {MANIFEST} of {count:,} {unit}, and no saved fit of its size has more "
            f"than {most:,}. Restore it or fit again."
        )


def _content(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """No more than the declared size. `zipfile` stops there only if asked, and only for deflate."""
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("it is compressed by a method that saved fits never use")
    with archive.open(entry) as stream:
        return stream.read(entry.file_size)


def _digest(members: dict[str, bytes]) -> bytes:
    digest = hashlib.sha256()
    for name in sorted(members):
        digest.update(members[name])
    return digest.hexdigest().encode()


def _fills_its_shape(content: bytes, longest_axis: int) -> bool:
    """NumPy takes the memory for an array's declared shape before it reads any of it."""
    stream = io.BytesIO(content)
    try:
        is_short = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_short else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    except Exception:  # the header is parsed as Python, which fails in all manner of ways
        return False
    # An array of no bytes may still claim an axis too long to loop over.
    bounded = all(0 <= length <= longest_axis for length in shape) and dtype.itemsize > 0
    return bounded and math.prod(shape) * dtype.itemsize == len(content) - stream.tell()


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
        # Each is used once, so that many mentions of one array cannot fill the memory.
        return np.load(io.BytesIO(members.pop(value["$array"])), allow_pickle=False)
    if isinstance(value.get("$float"), str):
        return float(value["$float"])
    return {key: _unpacked(item, members) for key, item in value.items()}
