"""Lossless compression of samples and readings in the log. Part of format 1: what decodes here must never change."""

import json
import struct
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge.vitals.types import Floats

Integers = NDArray[np.int64]

MOST_SAMPLES = 4096
_ORDER = 8
_WEIGHT_BITS = 12
# Whether the values are whole numbers, the bits and then the bytes kept of each error, the first value, the weights.
_HEADER = struct.Struct(f"<?BBq{_ORDER}h")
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
    """Whole numbers, as a converter gives them, take little more than their noise. Other values take 6 to 8 bytes.

    Each step between samples is predicted from the eight before, which takes out the pulse and any lamp's flicker.
    """
    known = ~np.isnan(samples)
    values = samples[known]
    whole = bool(np.all((np.abs(values) < 2**53) & (values == np.rint(values))))
    words = values.astype(np.int64) if whole else values.view(np.int64)
    first = int(words[0]) if len(words) else 0
    steps = np.diff(words, prepend=first)
    before = sliding_window_view(np.concatenate([np.zeros(_ORDER, np.int64), steps]), _ORDER)[:-1]
    weights = _fit(before[_ORDER:], steps[_ORDER:]) if whole else np.zeros(_ORDER, np.int64)
    errors = steps - (before @ weights >> _WEIGHT_BITS)
    unsigned = ((errors << 1) ^ (errors >> 63)).astype("<u8")

    # The lowest bits are pure noise and are kept as they are. Each byte of the rest gets a Huffman table of its own.
    noise_bits = max(int(np.sort(unsigned)[len(unsigned) // 2]).bit_length() - 3, 0) if len(unsigned) else 0
    noise = np.packbits(np.unpackbits(_bytes(unsigned), axis=1, count=noise_bits, bitorder="little"))
    rest = unsigned >> np.uint64(noise_bits)
    width = (int(rest.max(initial=0)).bit_length() + 7) // 8
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = (np.packbits(known), noise, *_bytes(rest).T[:width])
    body = b"".join(deflate.compress(part.tobytes()) + deflate.flush(zlib.Z_BLOCK) for part in parts)
    return _HEADER.pack(whole, noise_bits, width, first, *weights) + body + deflate.flush()


def unpack_samples(packs: Sequence[tuple[bytes, int]]) -> list[Floats]:
    """From each pack and its count of samples. Prediction goes step by step, so many at once cost little more."""
    if not all(0 <= count <= MOST_SAMPLES for _, count in packs):
        raise ValueError("a row has an impossible count of samples")
    steps = np.zeros((_ORDER + max((count for _, count in packs), default=0), len(packs)), np.int64)
    weights = np.zeros((_ORDER, len(packs)), np.int64)
    layouts = []
    for column, (packed, count) in enumerate(packs):
        whole, noise_bits, width, first, *weights[:, column] = _HEADER.unpack_from(packed)
        known, errors = _unpack_errors(packed[_HEADER.size :], count, noise_bits, width)
        steps[_ORDER : _ORDER + len(errors), column] = errors
        layouts.append((whole, first, known))
    for row in range(_ORDER, len(steps)):
        steps[row] += np.einsum("ij,ij->j", steps[row - _ORDER : row], weights) >> _WEIGHT_BITS

    unpacked = []
    for column, (whole, first, known) in enumerate(layouts):
        words = first + np.cumsum(steps[_ORDER : _ORDER + np.count_nonzero(known), column])
        samples = np.full(len(known), np.nan)
        samples[known] = words if whole else words.view(np.float64)
        unpacked.append(samples)
    return unpacked


def _fit(before: Integers, steps: Integers) -> Integers:
    """Least squares, in fixed point. Any weights decode exactly; good ones only make the errors small."""
    inputs = before.astype(np.float64)
    products = inputs.T @ inputs
    weights = np.linalg.solve(products + np.eye(_ORDER) * (1 + 1e-12 * products.trace()), inputs.T @ steps)
    return np.rint(weights * 2**_WEIGHT_BITS).clip(-(2**15), 2**15 - 1).astype(np.int64)


def _bytes(unsigned: NDArray[np.uint64]) -> NDArray[np.uint8]:
    return unsigned.view(np.uint8).reshape(-1, 8)


def _unpack_errors(body: bytes, count: int, noise_bits: int, width: int) -> tuple[NDArray[np.bool_], Integers]:
    mask, data = np.split(np.frombuffer(zlib.decompress(body), np.uint8), [(count + 7) // 8])
    known = np.unpackbits(mask, count=count).astype(bool)
    length = int(known.sum())
    noise, planes = np.split(data, [(length * noise_bits + 7) // 8])
    unsigned = np.zeros(length, "<u8")
    _bytes(unsigned)[:, :width] = planes.reshape(width, length).T
    bits = np.unpackbits(noise)[: length * noise_bits].reshape(length, noise_bits)
    unsigned = unsigned << np.uint64(noise_bits) | bits @ (np.uint64(1) << np.arange(noise_bits, dtype=np.uint64))
    return known, (unsigned >> np.uint64(1)).astype(np.int64) ^ -(unsigned & np.uint64(1)).astype(np.int64)


def pack_fields(fields: dict[str, Any]) -> bytes:
    deflate = zlib.compressobj(wbits=_RAW_DEFLATE_2K, memLevel=4, zdict=_READING_WORDS)
    return deflate.compress(json.dumps(fields, separators=(",", ":")).encode()) + deflate.flush()


def unpack_fields(packed: bytes) -> dict[str, Any]:
    return json.loads(zlib.decompressobj(_RAW_DEFLATE_2K, zdict=_READING_WORDS).decompress(packed))
