"""Lossless compression of samples and readings in the log. Part of format 1: what decodes here must never change."""

import json
import struct
import zlib
from typing import Any

import numpy as np

from edge.vitals.types import Floats

# Whether the values are whole numbers, how often they were differenced, and the bytes kept of each.
_HEADER = struct.Struct("<?BB")
_RAW_DEFLATE_2K = -11
# One reading is too short to compress without knowing its words beforehand.
_READING_WORDS = (
    b'no finger weak signal searching movement breathing pulse only one channel "ratio":null,"breath_guess_bpm":null,'
    b'"breath_confidence":null,"breath_regularity":null,"methods":null,"breath_wave":null,"breath_wave_at":null}'
    b'{"ratio":0.5,"breath_guess_bpm":15.0,"breath_confidence":0.9,"breath_regularity":0.9,"quality":0.9,'
    b'"pulse_reason":null,"spo2_reason":null,"breath_reason":null,"methods":{"spectrum":{"rate_bpm":1,"strength":0.},'
    b'"ridge":{"rate_bpm":1,"strength":0.},"phase":{"rate_bpm":1,"strength":0.},"frequency":{"rate_bpm":1,'
    b'"strength":0.},"amplitude":{"rate_bpm":1,"strength":0.}},"breath_wave":[-0.,0.,-0.],"breath_wave_at":'
)


def pack_samples(samples: Floats) -> bytes:
    """Whole numbers, as a converter gives them, take little more than their noise. Other values take 6 to 8 bytes."""
    known = ~np.isnan(samples)
    values = samples[known]
    whole = bool(np.all((np.abs(values) < 2**53) & (values == np.rint(values))))
    words = values.astype(np.int64) if whole else values.view(np.int64)
    slopes = np.diff(words, prepend=0)
    bends = np.diff(slopes, prepend=0)
    order, residuals = (2, bends) if np.abs(bends[2:]).sum() < np.abs(slopes[2:]).sum() else (1, slopes)
    unsigned = ((residuals << 1) ^ (residuals >> 63)).astype("<u8")
    width = (int(unsigned.max(initial=0)).bit_length() + 7) // 8
    planes = unsigned.view(np.uint8).reshape(-1, 8).T[:width]

    # Low bytes are noise and high bytes nearly all zero, so each plane gets a Huffman table of its own.
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [deflate.compress(part.tobytes()) + deflate.flush(zlib.Z_BLOCK) for part in (np.packbits(known), *planes)]
    return _HEADER.pack(whole, order, width) + b"".join(parts) + deflate.flush()


def unpack_samples(packed: bytes, count: int) -> Floats:
    whole, order, width = _HEADER.unpack_from(packed)
    data = np.frombuffer(zlib.decompress(packed[_HEADER.size :]), np.uint8)
    mask_bytes = (count + 7) // 8
    known = np.unpackbits(data[:mask_bytes], count=count).astype(bool)
    digits = np.zeros((np.count_nonzero(known), 8), np.uint8)
    digits[:, :width] = data[mask_bytes:].reshape(width, len(digits)).T
    unsigned = digits.view("<u8").ravel()
    words = (unsigned >> 1).astype(np.int64) ^ -(unsigned & 1).astype(np.int64)
    for _ in range(order):
        words = np.cumsum(words)
    samples = np.full(count, np.nan)
    samples[known] = words if whole else words.view(np.float64)
    return samples


def pack_fields(fields: dict[str, Any]) -> bytes:
    deflate = zlib.compressobj(wbits=_RAW_DEFLATE_2K, memLevel=4, zdict=_READING_WORDS)
    return deflate.compress(json.dumps(fields, separators=(",", ":")).encode()) + deflate.flush()


def unpack_fields(packed: bytes) -> dict[str, Any]:
    return json.loads(zlib.decompressobj(_RAW_DEFLATE_2K, zdict=_READING_WORDS).decompress(packed))
