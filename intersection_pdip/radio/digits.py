"""Numbers, texts and arrays in few bytes. What does not suit its code is written as it is."""

import math
import struct

import numpy as np

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.model.driver import FAR
from intersection_pdip.safety.promise import NEVER

DOWNWARDS, NEAREST, UPWARDS = -1, 0, 1
"""How to round."""
_SPECIAL = (0.0, -1.0, FAR, NEVER)
"""The numbers that mean something by themselves. Each is one byte, and exact."""
_CODES = {value: code for code, value in enumerate(_SPECIAL, start=1)}
_AS_IT_IS, _FIRST_FREE = 0, len(_SPECIAL) + 1
_LARGEST = 2.0**50
"""Steps of a grid that a float still counts exactly."""
_LONGEST_RUN = 4096
_ESCAPE = 15
"""Half a byte holds a difference from -7 to 7, or this, and then the difference follows."""
_PER_OCTAVE, _OCTAVES = 128, 100
_DOUBLE = struct.Struct("<d")


class Damaged(ValueError):  # noqa: N818
    """The bytes are not what a `Writer` wrote."""


class Writer(bytearray):
    """Appends values. `Reader` has a method of the same name for each."""

    def natural(self, value: int) -> None:
        """Write a whole number from 0 up, seven bits to a byte."""
        if not 0 <= value < 1 << 64:
            raise ValueError(f"{value} is no count")
        while value > 127:
            self.append(value & 127 | 128)
            value >>= 7
        self.append(value)

    def whole(self, value: int) -> None:
        """Write a whole number of 64 bits."""
        self.natural(_folded(int(value)))

    def chunk(self, data: bytes) -> None:
        """Write bytes, after their length."""
        self.natural(len(data))
        self.extend(data)

    def text(self, value: str) -> None:
        """Write a text."""
        self.chunk(value.encode())

    def number(self, value: float, scale: float, way: int, near: int = 0) -> None:
        """Write a number in steps of 1 / scale. It is short if it is `near` that many."""
        if code := _CODES.get(value):
            self.append(code)
        elif abs(value) < _LARGEST / scale:
            steps = round(value * scale)
            if way * (steps / scale - value) < 0.0:
                steps += way
            self.natural(_FIRST_FREE + _folded(steps - near))
        else:
            self.append(_AS_IT_IS)
            self.extend(_DOUBLE.pack(value))

    def exact(self, value: float) -> None:
        """Write a number without loss. Whole thousandths are short."""
        if abs(value) < _LARGEST / 1e3 and round(value * 1e3) / 1e3 != value:
            self.append(_AS_IT_IS)
            self.extend(_DOUBLE.pack(value))
        else:
            self.number(value, 1e3, NEAREST)

    def series(self, values: Floats, scale: float, way: int, order: int) -> None:
        """Write an array in steps of 1 / scale, by its differences of some order."""
        if not self._begin(values, len(values) and np.abs(values).max() < 2.0**40 / scale):
            return
        grid = np.rint(values * scale)
        if way:
            grid += way * (grid / scale < values if way > 0 else grid / scale > values)
        steps = grid.astype(np.int64)
        for level in range(order):  # the first value, its first difference, and so on, stay
            steps[level + 1 :] -= steps[level:-1]
        self._halves(steps)

    def course(self, values: Floats) -> int:
        """Write all but the last value and its repeats, down to 1 cm; return how many are left."""
        moving = np.flatnonzero(values != values[-1]) if len(values) else values
        body = int(moving[-1]) + 1 if len(moving) else 0
        body = max(body, len(values) - _LONGEST_RUN)
        self.series(values[:body], 100.0, DOWNWARDS, 2)
        self.natural(len(values) - body)
        return len(values) - body

    def singles(self, values: Floats) -> None:
        """Write an array as float32, rounded up, so that what is at a lower limit stays within."""
        if self._begin(values, len(values) and np.abs(values).max() < 1e38):
            short = values.astype("<f4")
            short = np.where(short < values, np.nextafter(short, np.float32(np.inf)), short)
            self.extend(short.view(np.uint8).reshape(-1, 4).T.tobytes())  # like bytes together

    def magnitudes(self, values: Floats) -> None:
        """Write an array to 0.3% of each value. A run of zeros takes a byte."""
        places = np.flatnonzero(values)
        levels = np.log2(np.abs(values[places]))
        suits = 0 < len(values) <= _LONGEST_RUN and (np.abs(levels) < _OCTAVES).all()
        if not self._begin(values, suits):
            return
        self.natural(len(places))
        codes = np.rint(levels * _PER_OCTAVE).astype(np.int64).tolist()
        after = last = 0
        for place, code, below in zip(
            places.tolist(), codes, (values[places] < 0.0).tolist(), strict=True
        ):
            self.natural(_folded(code - last) << 2 | below << 1 | (place > after))
            if place > after:
                self.natural(place - after)
            after, last = place + 1, code

    def _begin(self, values: Floats, suits: object) -> bool:
        """Write an array's length, and the array as it is unless it suits its code."""
        self.natural(2 * len(values) + bool(suits))
        if not suits:
            self.extend(np.asarray(values, "<f8").tobytes())
        return bool(suits)

    def _halves(self, steps: Ints) -> None:
        large = np.abs(steps) > 7
        halves = np.zeros(len(steps) + len(steps) % 2, np.uint8)
        halves[: len(steps)] = np.where(large, _ESCAPE, steps + 7)
        self.extend((halves[::2] << 4 | halves[1::2]).tobytes())
        for step in steps[large].tolist():
            self.natural(_folded(step))


_PAIRS = np.array([(byte >> 4, byte & 15) for byte in range(256)], np.int64) - 7


class Reader:
    """Takes values from the front. Raises `Damaged`, and nothing else."""

    def __init__(self, data: bytes, at: int = 0) -> None:
        self._data, self._at = data, at

    @property
    def done(self) -> bool:
        """Whether all has been read."""
        return self._at >= len(self._data)

    def take(self, size: int) -> bytes:
        """Read so many bytes."""
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise Damaged
        return self._data[start : self._at]

    def natural(self) -> int:
        """Read a whole number from 0 up."""
        value = shift = 0
        while self._at < len(self._data) and shift < 64:
            byte = self._data[self._at]
            self._at += 1
            value |= (byte & 127) << shift
            if byte < 128 and value < 1 << 64:
                return value
            shift += 7
        raise Damaged

    def whole(self) -> int:
        """Read a whole number."""
        return _unfolded(self.natural())

    def chunk(self) -> bytes:
        """Read bytes."""
        return self.take(self.natural())

    def text(self) -> str:
        """Read a text."""
        try:
            return self.chunk().decode()
        except UnicodeDecodeError:
            raise Damaged from None

    def number(self, scale: float, near: int = 0) -> float:
        """Read a rounded number."""
        code = self.natural()
        if code >= _FIRST_FREE:
            return (_unfolded(code - _FIRST_FREE) + near) / scale
        return _SPECIAL[code - 1] if code else float(_DOUBLE.unpack(self.take(8))[0])

    def exact(self) -> float:
        """Read an exact number."""
        return self.number(1e3)

    def series(self, scale: float, order: int) -> Floats:
        """Read a rounded array."""
        size, coded = divmod(self.natural(), 2)
        if not coded:
            return self._doubles(size)
        steps = _PAIRS[np.frombuffer(self.take((size + 1) // 2), np.uint8)].ravel()[:size]
        for place in np.flatnonzero(steps > 7).tolist():
            steps[place] = self.whole()
        for level in reversed(range(order)):
            np.add.accumulate(steps[level:], out=steps[level:])
        return steps / scale

    def course(self) -> tuple[Floats, int]:
        """Read the values before the last, and how often that one is repeated."""
        body, left = self.series(100.0, 2), self.natural()
        if left > _LONGEST_RUN:
            raise Damaged
        return body, left

    def singles(self) -> Floats:
        """Read an array of float32."""
        size, coded = divmod(self.natural(), 2)
        if not coded:
            return self._doubles(size)
        short = np.frombuffer(self.take(4 * size), np.uint8).reshape(4, size).T.copy().view("<f4")
        if not np.isfinite(short).all():
            raise Damaged
        return short.ravel().astype(np.float64)

    def magnitudes(self) -> Floats:
        """Read an array of rounded magnitudes."""
        size, coded = divmod(self.natural(), 2)
        if not coded:
            return self._doubles(size)
        if size > _LONGEST_RUN:
            raise Damaged
        values, place, code = np.zeros(size), 0, 0
        for _ in range(self.natural()):
            word = self.natural()
            place += self.natural() if word & 1 else 0
            code += _unfolded(word >> 2)
            if place >= size or abs(code) > _PER_OCTAVE * _OCTAVES:
                raise Damaged
            values[place] = math.copysign(2.0 ** (code / _PER_OCTAVE), 1 - (word & 2))
            place += 1
        return values

    def _doubles(self, size: int) -> Floats:
        return np.frombuffer(self.take(8 * size), "<f8").copy()


def _folded(value: int) -> int:
    return 2 * value if value >= 0 else -2 * value - 1


def _unfolded(code: int) -> int:
    return -(code + 1 >> 1) if code & 1 else code >> 1
