"""Formats that say what their columns are, each read by a library. Nothing is unpickled."""

import io
import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm_core.datafiles.binary import UNPACKED, check_members
from abm_core.datafiles.frames import frame_grid, variables_grid
from abm_core.datafiles.grid import CellGrid, check_shape, check_size
from abm_core.datafiles.nested import leaves
from abm_core.datafiles.r_objects import r_variables
from abm_core.errors import InputError
from abm_core.lazy import load

_MATLAB_HEAD, _MATLAB_PACKED = 128, 15  # the bytes before its variables; the tag of a packed one
_PICKLED = "which can run code when it is opened, and so never is: save the numbers as CSV."


def refuse_pickle(content: bytes, sheet: str, most: int) -> CellGrid:
    """Say why a pickle is not read."""
    raise InputError(f"The file is a pickle, {_PICKLED}")


def read_parquet(content: bytes, sheet: str, most: int) -> CellGrid:
    """Read the columns that hold single values, and a pandas index."""
    parquet, types = load("pyarrow.parquet"), load("pyarrow").types
    about = parquet.read_metadata(io.BytesIO(content))
    check_shape(about.num_rows, about.num_columns, about.num_rows * about.num_columns)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_size(size, most, UNPACKED)
    schema = about.schema.to_arrow_schema()
    names = [field.name for field in schema if not types.is_nested(field.type)]
    texts = [name for name in names if "string" in str(schema.field(name).type)]
    # Through pandas, which alone knows its own periods.
    frame = pd.read_parquet(io.BytesIO(content), columns=names, read_dictionary=texts)
    return frame_grid(frame, "Parquet")


def read_stata(content: bytes, sheet: str, most: int) -> CellGrid:
    """Read a .dta file, with its dates. Labelled values stay numbers."""
    with (
        warnings.catch_warnings(action="ignore"),  # of old encodings, and leap seconds
        pd.read_stata(io.BytesIO(content), convert_categoricals=False, iterator=True) as reader,
    ):
        columns, rows = len(reader.variable_labels()), getattr(reader, "_nobs", 0)
        check_shape(rows, columns, rows * columns)
        return frame_grid(reader.read(), "Stata")


def read_r(content: bytes, sheet: str, most: int) -> CellGrid:
    """Read an .rds or .RData file."""
    return variables_grid(leaves(r_variables(content)), sheet, "R")


def read_matlab(content: bytes, sheet: str, most: int) -> CellGrid:
    """Read a .mat file's arrays, those within structs too."""
    if content.startswith(b"MATLAB 7.3"):
        raise InputError("The file is in MATLAB's format 7.3: save it again with the flag -v7.")
    _check_packed(content, most)
    matlab = load("scipy.io")
    for _, shape, _ in matlab.whosmat(io.BytesIO(content)):
        check_shape(max(shape, default=0), 0, math.prod(shape))
    with warnings.catch_warnings(action="ignore"):
        found: Mapping[str, Any] = matlab.loadmat(io.BytesIO(content), simplify_cells=True)
    if "None" in found or "__function_workspace__" in found:
        found = {n: v for n, v in found.items() if not isinstance(v, matlab.matlab.MatlabOpaque)}
    variables = leaves({name: value for name, value in found.items() if not name.startswith("__")})
    if not variables:
        raise InputError("The file has no plain array: save one, as a MATLAB table cannot be read.")
    return variables_grid(variables, sheet, "MATLAB")


def _check_packed(content: bytes, most: int) -> None:
    """SciPy unpacks each variable whole, so measure them first."""
    order, place, total = "<" if content[126:128] == b"IM" else ">", _MATLAB_HEAD, 0
    while place + 8 <= len(content):
        tag, size = struct.unpack_from(f"{order}II", content, place)
        place += 8 + size
        if tag == _MATLAB_PACKED:
            total += len(zlib.decompressobj().decompress(content[place - size : place], most + 1))
            check_size(total, most, UNPACKED)


def read_npy(content: bytes, sheet: str, most: int) -> CellGrid:
    """Read one NumPy array."""
    return variables_grid({"": _array(content)}, "", "NumPy")


def read_npz(content: bytes, sheet: str, most: int) -> CellGrid:
    """Read an archive of NumPy arrays."""
    check_members(content, most)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        arrays = {n.removesuffix(".npy"): _array(archive.read(n)) for n in archive.namelist()}
    return variables_grid(arrays, sheet, "NumPy")


def _array(content: bytes) -> Any:
    file, form = io.BytesIO(content), np.lib.format
    first = form.read_magic(file) == (1, 0)
    shape, _, dtype = (form.read_array_header_1_0 if first else form.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError(f"The array holds Python objects as a pickle, {_PICKLED}")
    check_shape(max(shape, default=0), 0, math.prod(shape))
    if math.prod(shape) * dtype.itemsize > len(content):
        raise EOFError
    return np.load(io.BytesIO(content), allow_pickle=False)
