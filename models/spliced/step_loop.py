"""The step of `paths.Paths`, compiled. That class is the twin, and the modules that it calls give the equations.

Paths go through in blocks of LANES, which stay in the processor's nearest cache for all of their steps. A block is an
array with a row for each quantity, and each short loop over its lanes becomes vector code. A last block is padded, so
every path meets the same instructions and its result does not depend on its neighbours.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy.typing import NDArray

from models.numerics.compiled import compiled, helper
from models.spliced.step_terms import ControlTerms, FeatureTerms, KernelTerms, LimitTerms, Singles, StepTerms

LANES = 256  # measured: fewer pay more for starting each loop, and more gain nothing
# A block's rows. The state comes last, and starts with the level.
_SIGMA, _UNIT, _DRIFT, _SHOCK, _SHARE, _MOVE, _LOG, _SCALED, _FIRST, _SECOND, _VARIANCE, _LEVEL = range(12)
_AVERAGES = _LEVEL + 1
_ONE, _HALF, _ZERO = f32(1), f32(0.5), f32(0)
_LOG_2, _LOG_2_HIGH, _LOG_2_LOW = f32(np.log(2)), f32(0.693359375), f32(np.log(2) - 0.693359375)
_ROOT_HALF_BITS, _MANTISSA, _EXPONENT_BIAS, _LARGEST_EXPONENT = 0x3F3504F3, 23, 127, f32(87)

Buckets = NDArray[np.uint16]


# The C library's functions take one number at a time. These are series, good to a few units in the last place.
@helper
def _clip(value: f32, low: f32, high: f32) -> f32:
    """NaN stays NaN."""
    value = low if value < low else value
    return high if value > high else value


@helper
def _exp_parts(value: f32) -> tuple[f32, f32]:
    """exp(value) = power (1 + series), where `power` is one of 2."""
    value = _clip(value, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    twos = np.rint(value * (_ONE / _LOG_2))
    rest = value - twos * _LOG_2_HIGH - twos * _LOG_2_LOW
    series = f32(1 / 24) + rest * (f32(1 / 120) + rest * (f32(1 / 720) + rest * f32(1 / 5040)))
    series = rest + rest * rest * (_HALF + rest * (f32(1 / 6) + rest * series))
    # Adding 2^23 leaves a whole number in the lowest bits.
    power = i32(f32(twos + f32(2**_MANTISSA + _EXPONENT_BIAS)).view(i32) << _MANTISSA).view(f32)
    return power, series


@helper
def _exp(value: f32) -> f32:
    power, series = _exp_parts(value)
    return power * series + power


@helper
def _expm1(value: f32) -> f32:
    power, series = _exp_parts(value)
    return power * series + (power - _ONE)


@helper
def _tanh(value: f32) -> f32:
    grown = _expm1(value + value)
    return grown / (grown + f32(2))


@helper
def _log(value: f32, less_one: f32) -> f32:
    """Of `value`. Near 1 it is read from `less_one`, which holds more of its digits."""
    bits = f32(value).view(i32)
    twos = i32(i32(bits - _ROOT_HALF_BITS) >> _MANTISSA)
    rest = i32(bits - (twos << _MANTISSA)).view(f32) - _ONE if (twos != 0) & (value == value) else less_one
    ratio = rest / (f32(2) + rest)
    square = ratio * ratio
    series = square * (f32(2 / 3) + square * (f32(2 / 5) + square * (f32(2 / 7) + square * f32(2 / 9))))
    return f32(f32(twos) * _LOG_2 + (rest - ratio * (rest - series)))


@helper
def _arcsinh(value: f32) -> f32:
    rise = abs(value) + value * value / (_ONE + np.sqrt(_ONE + value * value))
    return f32(np.copysign(_log(_ONE + rise, rise), value))


@helper
def _place(value: f32, last: int) -> f32:
    """From 0 to `last`, even for NaN, since nothing checks an index."""
    value = value if value > _ZERO else _ZERO
    return value if value < f32(last) else f32(last)


@helper
def _interpolated(table: Singles, row: int, place: f32) -> f32:
    """From a row of values, and the next row of their rises."""
    place = _place(place, table.shape[1] - 1)
    node = np.uint32(i32(place))
    return f32(table[row, node] + (place - np.floor(place)) * table[row + 1, node])


@helper
def _set_sigma(terms: StepTerms, block: Singles) -> None:
    """`ConditionalVolatility.sigma`"""
    curve, ewma, garch = terms.curve, terms.ewma, terms.garch
    if curve.table.size:
        for lane in range(LANES):
            place = (block[_LEVEL, lane] - curve.first) / curve.spacing
            block[_UNIT, lane] = terms.unit * _interpolated(curve.table, 0, place)
    last = len(block) - 1
    for lane in range(LANES):
        block[_VARIANCE, lane] = terms.constant + garch.loading * block[last, lane]
        block[_FIRST, lane] = block[_SECOND, lane] = _ZERO
    for entry, loading in enumerate(ewma.loadings):
        total = _FIRST if entry < ewma.variances else _SECOND
        for lane in range(LANES):
            block[total, lane] += loading * block[_AVERAGES + entry, lane]
    if ewma.loadings.size:
        for lane in range(LANES):
            block[_FIRST, lane] = size = ewma.floor + np.sqrt(block[_FIRST, lane])
            block[_SECOND, lane] /= size
        for lane in range(LANES):
            block[_SECOND, lane] = ewma.trend_range * _tanh(block[_SECOND, lane])
        for lane in range(LANES):
            size = block[_FIRST, lane]
            block[_VARIANCE, lane] += ewma.weight * size * size * _exp(block[_SECOND, lane])
    for lane in range(LANES):
        block[_SIGMA, lane] = _clip(block[_UNIT, lane] * np.sqrt(block[_VARIANCE, lane]), _ZERO, terms.largest_sigma)


@helper
def _draw(terms: StepTerms, block: Singles, buckets: Buckets) -> None:
    """`Policy.tilt` and `Kernel.drawn`"""
    policy, shocks = terms.policy, terms.kernel.shocks
    for lane in range(LANES):
        block[_SHOCK, lane] = shocks[0, buckets[lane]]
    if not policy.high > policy.low:
        return
    for lane in range(LANES):
        block[_FIRST, lane], block[_SECOND, lane] = _log(block[_SIGMA, lane], block[_SIGMA, lane] - _ONE), policy.base
    for unit, outer in enumerate(policy.outer):
        by_sigma, by_level, bias = policy.inner[unit, 0], policy.inner[unit, 1], policy.inner[unit, 2]
        for lane in range(LANES):
            signal = by_sigma * block[_FIRST, lane] + by_level * block[_LEVEL, lane] + bias
            block[_SECOND, lane] += outer * _tanh(signal)
    for lane in range(LANES):
        tilt = _clip(policy.bound * _tanh(block[_SECOND, lane]), policy.low, policy.high)
        block[_SHARE, lane] = (tilt - policy.low) / (policy.high - policy.low)
    for lane in range(LANES):
        block[_SHOCK, lane] += block[_SHARE, lane] * (shocks[1, buckets[lane]] - block[_SHOCK, lane])


@helper
def _limit(limit: LimitTerms, block: Singles) -> None:
    """`Limiter.moves`"""
    nodes = limit.means.shape[1]
    for lane in range(LANES):
        place = block[_SIGMA, lane] / (block[_SIGMA, lane] + limit.high) * f32(nodes)
        node = np.uint32(i32(_place(place, nodes - 1)))
        block[_FIRST, lane] = limit.means[0, node] + block[_SHARE, lane] * limit.means[1, node]
    for lane in range(LANES):
        mean = block[_FIRST, lane]
        edge = limit.low if mean > _ZERO else limit.high
        block[_MOVE, lane] = edge * (_clip(block[_MOVE, lane], limit.low, limit.high) - mean) / (edge - mean)


@helper
def _floor(kernel: KernelTerms, block: Singles, lane: int) -> None:
    """`Kernel._floored`"""
    place = (_ONE - kernel.safe_sigma / block[_SIGMA, lane]) * f32(kernel.shortfalls.shape[1] - 1)
    low, high = _interpolated(kernel.shortfalls, 0, place), _interpolated(kernel.shortfalls, 2, place)
    added = block[_SIGMA, lane] * (low + block[_SHARE, lane] * (high - low))
    block[_MOVE, lane] = (max(block[_MOVE, lane], kernel.worst_move) - added) / (_ONE + added)


@helper
def _move(terms: StepTerms, block: Singles) -> None:
    """`Kernel.moves`, and the log of each."""
    kernel, wild = terms.kernel, False
    for lane in range(LANES):
        block[_MOVE, lane] = block[_SIGMA, lane] * block[_SHOCK, lane]
        wild |= block[_SIGMA, lane] > kernel.safe_sigma
    if terms.limit.means.size:
        _limit(terms.limit, block)
    elif wild:
        for lane in range(LANES):
            if block[_SIGMA, lane] > kernel.safe_sigma:
                _floor(kernel, block, lane)
    for lane in range(LANES):
        block[_LOG, lane] = _log(_ONE + block[_MOVE, lane], block[_MOVE, lane])


@helper
def _absorb(terms: StepTerms, block: Singles) -> None:
    """`ConditionalVolatility.absorb`"""
    ewma, garch = terms.ewma, terms.garch
    for lane in range(LANES):
        block[_SCALED, lane] = block[_LOG, lane] / block[_UNIT, lane]
        block[_LEVEL, lane] = block[_LEVEL, lane] + block[_LOG, lane] + block[_DRIFT, lane]
    if ewma.rates.size:
        for lane in range(LANES):
            move, size = block[_SCALED, lane], block[_SIGMA, lane] / block[_UNIT, lane]
            block[_FIRST, lane] = square = ewma.range_slope * move * move + ewma.range_rest * size * size
            large = square * ewma.per_large_square
            surprise = square * ewma.per_large_surprise / (block[_AVERAGES + ewma.recent, lane] + ewma.least_recent)
            block[_SECOND, lane] = np.sqrt(_ONE + large * large + surprise * surprise)
        for lane in range(LANES):
            tempering = _ONE / np.sqrt(np.sqrt(block[_SECOND, lane]))
            block[_FIRST, lane] *= tempering * tempering
            block[_SECOND, lane] = block[_SCALED, lane] * tempering
    for entry, rate in enumerate(ewma.rates):
        news = _FIRST if entry < ewma.variances else _SECOND
        for lane in range(LANES):
            block[_AVERAGES + entry, lane] += rate * (block[news, lane] - block[_AVERAGES + entry, lane])
    if garch.rate:
        last = len(block) - 1
        for lane in range(LANES):
            block[_FIRST, lane] = _ONE - garch.asymmetry * _tanh(block[_SCALED, lane] * garch.per_sign_width)
        for lane in range(LANES):
            square = block[_SCALED, lane] * block[_SCALED, lane]
            large = square * garch.per_large_square
            tempered = square / np.sqrt(np.sqrt(_ONE + large * large))
            block[last, lane] += garch.rate * (tempered * block[_FIRST, lane] - block[last, lane])


@helper
def _load(row: Singles, values: Singles, first: int) -> None:
    """Lanes past the last of `values` repeat it."""
    for lane in range(LANES):
        row[lane] = values[min(first + lane, len(values) - 1)]


@helper
def _store(values: NDArray[Any], row: NDArray[Any]) -> None:
    for lane in range(min(len(row), len(values))):
        values[lane] = row[lane]


@helper
def _start(terms: StepTerms, block: Singles) -> None:
    """Once the state's rows are filled."""
    for lane in range(LANES):
        block[_UNIT, lane], block[_SHARE, lane] = terms.unit, _ZERO
    _set_sigma(terms, block)


@helper
def _step(terms: StepTerms, block: Singles, buckets: Buckets) -> None:
    _draw(terms, block, buckets)
    _move(terms, block)
    _absorb(terms, block)
    _set_sigma(terms, block)


@helper
def _describe(terms: StepTerms, features: FeatureTerms, block: Singles, found: Singles, first: int) -> None:
    """`Dynamics.features`, into `found` (f, paths). After log sigma comes one for each entry of the state in use."""
    ewma, skipped = terms.ewma, len(block) - _LEVEL - len(found) + 1
    for feature in range(len(found)):
        entry = feature + skipped - 2  # among the averages
        signed = feature > 0 and (entry < 0 or ewma.variances <= entry < len(ewma.rates))
        if feature == 0:
            _store(block[_FIRST], block[_SIGMA])
        elif entry < 0:
            for lane in range(LANES):
                block[_FIRST, lane] = (block[_LEVEL, lane] - features.middle_level) / features.level_width
        elif entry < ewma.variances:
            for lane in range(LANES):
                block[_FIRST, lane] = ewma.least_recent
            for other in range(ewma.variances):
                weight = features.outlooks[entry, other]
                for lane in range(LANES):
                    block[_FIRST, lane] += weight * block[_AVERAGES + other, lane]
        elif signed:
            unit = features.trend_units[entry - ewma.variances]
            for lane in range(LANES):
                recent = (block[_AVERAGES + 1, lane] + block[_AVERAGES + 2, lane]) * _HALF + ewma.least_recent
                block[_FIRST, lane] = block[_AVERAGES + entry, lane] / (unit * np.sqrt(recent))
        else:
            for lane in range(LANES):
                block[_FIRST, lane] = block[_AVERAGES + entry, lane] + features.garch_floor
        centre, spread = features.centre[feature], features.spread[feature]
        for lane in range(LANES):
            value = block[_FIRST, lane]
            block[_FIRST, lane] = ((_arcsinh(value) if signed else _log(value, value - _ONE)) - centre) / spread
        _store(found[feature, first:], block[_FIRST])


@compiled
def record_steps(
    terms: StepTerms,
    features: FeatureTerms,
    columns: Singles,
    drifts: Singles,
    uniforms: Singles,
    found: Singles,
    described: Singles,
) -> None:
    """From states as `columns` (d, paths), with `uniforms` (steps, paths). Either axis of `drifts` may have length 1.

    `found` (2 or 4, steps, paths) gets the moves and their sigmas, and then what `Kernel.drawn` gives. `described`
    (records, f, paths) gets the features, for as many records as it holds.
    """
    block, buckets = np.empty((_LEVEL + len(columns), LANES), f32), np.zeros(LANES, np.uint16)
    count = terms.kernel.shocks.shape[1]
    for first in range(0, columns.shape[1], LANES):
        for entry in range(len(columns)):
            _load(block[_LEVEL + entry], columns[entry], first)
        _start(terms, block)
        for step in range(len(uniforms)):
            if drifts.shape[1] == 1:
                for lane in range(LANES):
                    block[_DRIFT, lane] = drifts[min(step, len(drifts) - 1), 0]
            elif step < len(drifts):
                _load(block[_DRIFT], drifts[step], first)
            if not step % features.every and step // features.every < len(described):
                _describe(terms, features, block, described[step // features.every], first)
            own = uniforms[step, first:]
            for lane in range(min(LANES, len(own))):
                buckets[lane] = i32(_place(own[lane] * f32(count), count - 1))
            _store(found[1, step, first:], block[_SIGMA])
            _step(terms, block, buckets)
            _store(found[0, step, first:], block[_MOVE])
            if len(found) > 2:
                _store(found[2, step, first:], block[_SHOCK])
                _store(found[3, step, first:], block[_SHARE])


@compiled
def sum_steps(
    terms: StepTerms,
    control: ControlTerms,
    columns: Singles,
    drifts: Singles,
    table: Buckets,
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    found: Singles,
) -> None:
    """`paths.simulate`, from states as `columns` (d, members) with their `drifts`. Members are listed set by set.

    `starts` (steps, sets) says where in `table` a set's draws begin. `found` (2, members, len(ends), paths in a set)
    gets the results after each of `ends` steps.
    """
    block, buckets = np.empty((_LEVEL + len(columns), LANES), f32), np.zeros(LANES, np.uint16)
    logs, changes, holdings, gains = (
        np.empty(LANES, f32),
        np.empty(LANES, f32),
        np.empty(LANES, f32),
        np.empty(LANES, f32),
    )
    size, members = found.shape[3], len(drifts) // starts.shape[1]
    width = min(size, LANES)
    for first in range(0, len(drifts) * size, LANES):
        for lane in range(LANES):
            member = min((first + lane) // size, len(drifts) - 1)
            block[_DRIFT, lane], logs[lane], gains[lane] = drifts[member], _ZERO, _ZERO
            for entry in range(len(columns)):
                block[_LEVEL + entry, lane] = columns[entry, member]
        _start(terms, block)
        # A block holds part of one member's paths, or all those of several.
        lowest, offset, step = first // size, first % size, 0
        held = min(LANES // width, len(drifts) - lowest)
        for index, end in enumerate(ends):
            while step < end:
                for lane in range(LANES):
                    price = _exp(_clip(logs[lane], -control.largest_log, control.largest_log * f32(0.25)))
                    high, wild = price / control.high_price, block[_SIGMA, lane] / control.high_sigma
                    excess = high * high + wild * wild
                    holdings[lane], changes[lane] = price / (_ONE + excess * excess), _ZERO
                for _ in range(min(control.rebalance, end - step)):
                    for part in range(held):
                        start = starts[step, (lowest + part) // members] + offset
                        _store(buckets[part * width :], table[start : start + width])
                    _step(terms, block, buckets)
                    for lane in range(LANES):
                        changes[lane] += block[_LOG, lane]
                    step += 1
                for lane in range(LANES):
                    gains[lane] += holdings[lane] * _expm1(changes[lane])
                    logs[lane] += changes[lane]
            for lane in range(LANES):
                changes[lane] = _expm1(_clip(logs[lane], -control.largest_log, control.largest_log))
            for part in range(held):
                _store(found[0, lowest + part, index, offset:], changes[part * width :])
                _store(found[1, lowest + part, index, offset:], gains[part * width :])
