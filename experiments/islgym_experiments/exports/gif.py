"""Animations in which a colour stays the same from frame to frame."""

from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

from islgym.output.pictures.figure import Pixels


def write_gif(file: BinaryIO, frames: Iterator[Pixels], inks: Pixels, frames_per_s: float) -> None:
    """All frames share one palette: the (n, 3) `inks`, which any frame may use, and the first frame's other colours."""
    first = next(frames)
    # The octree is led by the range of colours, and the median cut by how much of the picture has them.
    shares = [(method, (256 - len(inks)) // 2) for method in (Image.Quantize.FASTOCTREE, Image.Quantize.MEDIANCUT)]
    others = [
        np.reshape(Image.fromarray(first).quantize(n, method).getpalette() or [], (-1, 3)) for method, n in shares
    ]
    palette = np.unique(np.concatenate([inks, *others]), axis=0).astype(np.uint8)
    images = (_in_palette(frame, palette) for frame in chain([first], frames))
    timing = {"duration": 1000 / frames_per_s, "loop": 0}
    next(images).save(file, "GIF", save_all=True, append_images=images, palette=palette.tobytes(), **timing)


def _in_palette(frame: Pixels, palette: Pixels) -> Image.Image:
    """Pillow's own mapping drops two bits of each channel, which tints white and puts bands on the Earth."""
    codes, place = np.unique(frame @ np.array([1 << 16, 1 << 8, 1]), return_inverse=True)
    nearest = KDTree(palette).query(codes[:, None] >> np.array([16, 8, 0]) & 255)[1]
    image = Image.fromarray(nearest.astype(np.uint8)[place.reshape(frame.shape[:2])])
    image.putpalette(palette.tobytes())
    return image
