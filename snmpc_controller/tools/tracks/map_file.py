"""Read a map_server file and its image."""

import io
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pydantic
import yaml
from PIL import Image

from snmpc_controller.controller.errors import LOG, InputError
from snmpc_controller.controller.files.text import read_text
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap, check_size

_FREE = 0
_OCCUPIED = 100
_UNKNOWN = -1
_WHITE = 255
_SAVED_UNKNOWN = 205  # the grey that map_saver writes
_OPAQUE = 255


class _Description(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="allow", allow_inf_nan=False)

    image: str
    resolution: float
    origin: tuple[float, float, float]
    negate: bool = False
    occupied_thresh: float = pydantic.Field(0.65, ge=0, le=1)
    free_thresh: float = pydantic.Field(0.196, ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"


def read_map_file(path: Path) -> OccupancyMap:
    """Raises InputError, naming the file and the cause."""
    try:
        described = _description(path)
        shades, is_opaque = _pixels(path.parent / described.image)
        # The image's top row is the largest y.
        cells = _cell_of_each_shade(described, path)[shades][::-1]
        if described.mode != "raw":
            cells[~is_opaque[::-1]] = _UNKNOWN
        return OccupancyMap(cells, described.resolution, described.origin)
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def _description(path: Path) -> _Description:
    try:
        given: Any = yaml.safe_load(read_text(path, max_megabytes=1))
    except yaml.YAMLError as error:
        raise InputError(f"it is not YAML ({getattr(error, 'problem', 'unreadable')})") from None
    if not isinstance(given, dict):
        raise InputError("it is not a map_server file, which has image, resolution and origin")
    try:
        described = _Description.model_validate({str(name): value for name, value in given.items()})
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {first['msg'].lower()}") from None
    if described.model_extra:
        LOG.warning(f"{path}: these are not read: {', '.join(described.model_extra)}")
    if described.free_thresh > described.occupied_thresh:
        raise InputError("free_thresh is above occupied_thresh")
    return described


def _pixels(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Each one's shade from 0 for black to 255, as the mean of its colours, and whether it is opaque."""
    try:
        with Image.open(io.BytesIO(path.read_bytes())) as image:
            check_size(image.height, image.width)
            if image.mode.startswith("I"):  # 16 bits, which a conversion would clip
                shades = (np.asarray(image) >> 8).astype(np.uint8)
                return shades, np.ones(shades.shape, bool)
            colours = np.asarray(image.convert("RGBA"))
    except FileNotFoundError:
        raise InputError(f"its image {path} does not exist") from None
    except InputError:
        raise
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"its image {path} cannot be read ({type(error).__name__})") from None
    return (colours[..., :3].sum(axis=2, dtype=np.uint16) // 3).astype(np.uint8), colours[..., 3] == _OPAQUE


def _cell_of_each_shade(described: _Description, path: Path) -> np.ndarray:
    shades = np.arange(_WHITE + 1)
    if described.mode == "raw":
        return np.where(shades <= _OCCUPIED, shades, _UNKNOWN).astype(np.int8)
    darkness = shades / _WHITE if described.negate else 1 - shades / _WHITE
    cells = np.full(len(shades), _UNKNOWN)
    if described.mode == "scale":
        span = max(described.occupied_thresh - described.free_thresh, 1e-9)
        cells = np.clip(_OCCUPIED * (darkness - described.free_thresh) / span, _FREE, _OCCUPIED - 1).astype(int)
    cells[darkness < described.free_thresh] = _FREE
    cells[darkness > described.occupied_thresh] = _OCCUPIED
    if described.mode == "trinary" and not described.negate and cells[_SAVED_UNKNOWN] == _FREE:
        LOG.info(f"{path}: the grey of {_SAVED_UNKNOWN} is read as unknown, though free_thresh would make it free")
        cells[_SAVED_UNKNOWN] = _UNKNOWN
    return cells.astype(np.int8)
