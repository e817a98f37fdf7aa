"""What callers hand to the chains, checked and made ready. Contents are read a block at a time."""

import sys
from collections.abc import Iterable
from numbers import Integral
from typing import Any, NoReturn

import numpy as np

from cobafx.arithmetic.formats import Format, as_complex
from cobafx.chain.blocks import Index
from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.support.text import nearest

DEFAULT_STAGES = ("root", "sum", "output")


def is_fxp(given: Any) -> bool:
    """Whoever holds an Fxp has imported fxpmath, so there is no need to."""
    return isinstance(given, getattr(sys.modules.get("fxpmath"), "Fxp", ()))


def fxp_format(given: Any) -> Format:
    if given.scaled:
        raise InputError("the Fxp has a scale or a bias; give one with scale=1 and bias=0")
    return Format(bool(given.signed), int(given.n_word), int(given.n_frac))


def to_fxp(codes: np.ndarray, word: Format) -> Any:
    from fxpmath import Fxp

    result = Fxp(None, signed=word.signed, n_word=word.width, n_frac=word.fraction)
    # fxpmath's setters pass through floats at some widths, so the codes are put in place.
    result.val = codes.astype(
        object if word.width >= 64 else np.int64 if word.signed else np.uint64
    )
    result.vdtype = float
    result.real, result.imag = result.get_val(), 0
    return result


def input_codes(design: Design, given: Any) -> np.ndarray:
    """`given` as an array of the right shape; an array is not copied."""
    if is_fxp(given):
        word, wanted = fxp_format(given), design.datapath.input
        if word != wanted:
            raise InputError(
                f"the Fxp is {word}, but the design's input is {wanted}; "
                f'convert it with Fxp(x, dtype="fxp-{wanted}"), or change formats.input'
            )
        given = given.val
    codes = _numbers(design, given, "codes")
    if design.iq and codes.dtype.kind == "c":
        raise InputError("the input codes are complex; give np.stack([x.real, x.imag], axis=-1)")
    if design.iq and codes.shape[-1:] != (2,):
        raise InputError(
            f"the input has shape {codes.shape}, but the design takes IQ; give "
            f"(..., sample, lane, 2) with {design.lanes} lanes, and I before Q"
        )
    _check_lanes(design, codes, design.part_shape)
    if codes.dtype.kind == "f" and isinstance(given, list | tuple):
        return np.array(given, dtype=object)  # NumPy rounds lists of long integers to floats
    return codes


def input_values(design: Design, given: Any) -> tuple[np.ndarray, float]:
    """`given` as an array of the right shape, and what to multiply it by."""
    array, scale = (given.val, fxp_format(given).lsb) if is_fxp(given) else (given, 1.0)
    values = _numbers(design, array, "values")
    if design.iq and values.dtype.kind != "c" and values.shape[-2:] == (design.lanes, 2):
        if not is_fxp(given):
            raise InputError(
                "the input values are real, with an axis of (I, Q); give complex "
                '(..., sample, lane), as design.values("input", codes) does'
            )
        values = as_complex(values)
    _check_lanes(design, values, ())
    return values, scale


def line_codes(design: Design, given: Any, word: Format) -> np.ndarray:
    """One line of codes in the format `word`, all of them checked."""
    if is_fxp(given):
        if fxp_format(given) != word:
            raise InputError(
                f"the Fxp is {fxp_format(given)}, but the core takes {word}; convert it"
            )
        given = given.val
    codes = input_codes(design, given)
    _check_one_line(sample_shape(design, codes))
    return checked_codes(codes, (slice(0, None),), word)


def line_values(design: Design, given: Any) -> np.ndarray:
    values, scale = input_values(design, given)
    _check_one_line(values.shape[:-1])
    return scale * checked_values(values, (slice(0, None),)).astype(design.value_type)


def _check_one_line(shape: tuple[int, ...]) -> None:
    if len(shape) != 1 or not shape[0]:
        raise InputError(
            f"the receiver takes one line at a time, of a sample or more; got samples as {shape}"
        )


def sample_shape(design: Design, codes: np.ndarray) -> tuple[int, ...]:
    """The axes (..., sample) of input codes."""
    return codes.shape[: -1 - len(design.part_shape)]


def _numbers(design: Design, given: Any, what: str) -> np.ndarray:
    if np.ma.is_masked(given):
        raise InputError(f"the input {what} have masked entries; fill them, as with .filled(0)")
    try:
        array = np.asarray(given)
    except (ValueError, TypeError):
        raise InputError(
            f"the input {what} are ragged; give every line the same number of samples, "
            f"and every sample {design.lanes} lanes"
        ) from None
    if array.dtype.kind == "c" and not design.iq:
        raise InputError(
            f'the input {what} are complex, but the design takes real RF; set signal.kind = "iq"'
        )
    if array.dtype.kind not in "iufcO":
        raise InputError(f"the input {what} are of type {array.dtype}; give an array of numbers")
    return array


def _check_lanes(design: Design, array: np.ndarray, parts: tuple[int, ...]) -> None:
    layout = "(..., sample, lane, 2)" if parts else "(..., sample, lane)"
    if array.ndim < 2 + len(parts):
        raise InputError(
            f"the input has shape {array.shape}; give {layout} with {design.lanes} lanes"
        )
    if (lanes := array.shape[-1 - len(parts)]) != design.lanes:
        fix = f"give {layout}"
        if lanes == design.array.elements:
            fix = f"pick the used elements with x[..., design.array.channels{', :' * len(parts)}]"
        elif not design.iq and array.shape[-2:] == (design.lanes, 2):
            fix = 'move the lane axis to the end or, if that is (I, Q), set signal.kind = "iq"'
        elif design.lanes in array.shape and not parts:
            fix = "move the lane axis to the end"
        raise InputError(
            f"the input of shape {array.shape} has {lanes} lanes, but the design has "
            f"{design.lanes}; {fix}"
        )


def checked_stages(design: Design, stages: Iterable[str]) -> tuple[str, ...]:
    names = (stages,) if isinstance(stages, str) else tuple(stages)
    known = design.datapath.flag_bits
    for name in names:
        if name not in known:
            raise InputError(f"{name!r} is not a stage; {nearest(str(name), known)}")
        if design.das and design.datapath[name].index in ("pair", "position"):
            raise InputError(f"DAS forms no pairs and has no {name} stage; leave it out")
    return names


def checked_codes(codes: np.ndarray, index: Index, word: Format) -> np.ndarray:
    """codes[index] in the format's own array type. `index` runs up to the sample axis."""
    block = codes[index]
    if block.dtype.kind == "O":
        whole = np.frompyfunc(_is_whole, 1, 1)(block).astype(bool)
    else:
        whole = np.isfinite(block) & (np.rint(block) == block) if block.dtype.kind == "f" else None
    if whole is not None and not whole.all():
        _refuse(
            block,
            index,
            ~whole,
            f"is not an integer code; give finite values times 2**{word.fraction}, rounded, "
            "or an Fxp",
        )
    if block.dtype.kind == "O":
        block = np.frompyfunc(int, 1, 1)(block)
    if block.size and not word.min_code <= int(block.min()) <= int(block.max()) <= word.max_code:
        exact = np.frompyfunc(int, 1, 1)(block)
        _refuse(
            exact,
            index,
            (exact < word.min_code) | (exact > word.max_code),
            f"is out of range for {word} ({word.min_code} to {word.max_code}); scale or clip "
            "the input, or widen its format",
        )
    return block.astype(word.dtype, copy=False)


def checked_values(values: np.ndarray, index: Index) -> np.ndarray:
    """values[index] in float64 or complex128."""
    block = values[index]
    if block.dtype.kind == "O":
        real = np.frompyfunc(_is_real, 1, 1)(block).astype(bool)
        if not real.all():
            _refuse(block, index, ~real, "is not a real number that float64 holds; replace it")
    block = block.astype(np.complex128 if block.dtype.kind == "c" else np.float64, copy=False)
    if not np.isfinite(block).all():
        _refuse(block, index, ~np.isfinite(block), "is not finite; replace NaN and inf, as with 0")
    return block


def _is_real(value: Any) -> bool:
    if isinstance(value, Integral):
        return not isinstance(value, bool) and int(value).bit_length() < 1024
    return isinstance(value, float | np.floating)


def _is_whole(value: Any) -> bool:
    return _is_real(value) and (isinstance(value, Integral) or value.is_integer())


def _refuse(block: np.ndarray, index: Index, bad: np.ndarray, problem: str) -> NoReturn:
    local = np.unravel_index(bad.argmax(), bad.shape)
    place = [int(k) for k in local]
    for axis, part in enumerate(index):
        place[axis] += part.start
    value = "NaN" if str(block[local]) == "nan" else block[local]
    sample, lane = place[len(index) - 1 : len(index) + 1]
    raise InputError(f"input{place} = {value} (sample {sample}, lane {lane}) {problem}")


def flushed(design: Design, line: np.ndarray) -> np.ndarray:
    """With zeros after it, until the filter has given all that it holds."""
    return np.pad(line, [(0, len(design.tap_codes) - 1)] + [(0, 0)] * (line.ndim - 1))
