"""The rounds of `MessageNetwork` and their gradient as kernels, for single precision on the CPU.

`MessageNetwork.in_torch` is the definition, and a test holds this against it. Two things differ. Channels are padded
with zeros to whole lanes. And a link's two ends are *folded* into their sum and their difference, each of which needs
one matrix where the two ends need two each. A `d_` marks the gradient with respect to what follows it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from islgym.support import Floats, Ints, formula, kernel, unsigned
from islgym_agents.networks.lanes import LANES, aligned, if_less, multiply_add, product, read, spread, total, write

TILE = 32  # links that are folded at once, so that they stay in the fastest cache
SINGLE = np.float32


class Hearing(NamedTuple):
    """What links hear of each other's interference, as tensors or as arrays. The first four have gradients."""

    odds: Any  # (hearings, state or rivals, width)
    prior: Any  # ()
    hear: Any  # (suffered or caused, width)
    pair_loss: Any  # (links, 2 ends, interferers)
    sources: Any  # (links, 2 ends, interferers)
    scale: Any  # (links,)
    summed: Any  # like pair_loss: what is added up over an end's interferers
    curve: Any  # (links, 3): the rate for each nat, ln(1 + SNR) and SNR; with no rows, the sum itself is the loss


def run_rounds(given: Tensor, mix: Tensor, ends: Tensor, antennas: int, rounds: int, hearing: Hearing | None) -> Tensor:
    """(links, 2 · width): the sums over both ends of the last states, and of their rivals."""
    width = given.shape[1]
    if spare := -width % LANES:
        given, mix = torch.nn.functional.pad(given, (0, spare)), torch.nn.functional.pad(mix, (0, spare, 0, spare))
        if hearing:
            odds, hear = (torch.nn.functional.pad(each, (0, spare)) for each in (hearing.odds, hearing.hear))
            hearing = hearing._replace(odds=odds, hear=hear)
    tensors = given, mix, ends, *(hearing or ())
    if torch.is_grad_enabled():
        out: Tensor = _Rounds.apply(antennas, rounds, *tensors)  # type: ignore[no-untyped-call]
    else:
        out = _run(antennas, rounds, tensors, states_kept=1)[0]
    return (out[..., :width] if spare else out).flatten(1)


class _Room(NamedTuple):
    states: Floats  # (rounds + 1 or 1, links, 2 ends, width)
    notes: Floats  # (hearings, links, 5): the chance, the losses suffered and caused, and each end's slope of loss
    top: Floats  # (antennas, largest or second largest, width)
    drive: Floats  # (links, width)
    folded: Floats  # (sum or difference, TILE, 2 · width): states, then rivals
    mixed: Floats  # (sum or difference, TILE, width)
    matrices: Floats  # (rounds or 1, sum or difference, 2 · width, width)


def _run(antennas: int, rounds: int, tensors: tuple[Tensor, ...], states_kept: int) -> tuple[Tensor, tuple[Any, ...]]:
    given, mix, ends, *more = (np.asarray(tensor.detach().numpy(), order="C") for tensor in tensors)
    hearing, (links, width) = Hearing(*more) if more else None, given.shape
    room = _Room(
        aligned(states_kept, links, 2, width), np.zeros((len(hearing.odds) if hearing else 0, links, 5), SINGLE),
        aligned(antennas, 2, width), aligned(links, width), aligned(2, TILE, 2 * width), aligned(2, TILE, width),
        aligned(len(mix), 2, 2 * width, width),
    )  # fmt: skip
    same, far = (mix[:, ::-1, end].reshape(-1, 2 * width, width) for end in range(2))
    room.matrices[:, 0], room.matrices[:, 1], room.folded[:] = (same + far) / 2, (same - far) / 2, 0
    out = np.empty((links, 2, width), SINGLE)
    _forward(given, ends, rounds, hearing, room, out.reshape(links, 2 * width))
    return torch.from_numpy(out), (ends, hearing, room)


class _Rounds(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, antennas: int, rounds: int, *tensors: Tensor) -> Tensor:
        out, context.saved = _run(antennas, rounds, tensors, states_kept=rounds + 1)
        return out

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        ends, hearing, room = context.saved
        links, width = room.drive.shape
        d_room = _Room(aligned(1, links, 2, width), np.empty((1, links, 5), SINGLE), *map(_like, room[2:]))
        for table in d_room:
            table.fill(0)
        d_given, transposed = np.zeros((links, width), SINGLE), aligned(len(room.matrices), 2, width, 2 * width)
        transposed[:] = room.matrices.swapaxes(2, 3)
        d_hearing = hearing and Hearing(*map(np.zeros_like, hearing[:4]), *hearing[4:])
        d_out = gradient.flatten(1).contiguous().numpy()
        _backward(ends, hearing, room, transposed, d_out, d_given, d_hearing, d_room)
        d_sum, d_difference = d_room.matrices.reshape(-1, 2, 2, width, width)[:, :, ::-1].swapaxes(0, 1) / 2
        d_mix = np.stack([d_sum + d_difference, d_sum - d_difference], 2)
        more = (*map(torch.from_numpy, d_hearing[:4]), None, None, None, None) if hearing else ()
        return None, None, torch.from_numpy(d_given), torch.from_numpy(d_mix), None, *more


def _like(table: Floats) -> Floats:
    return aligned(*table.shape)


@kernel
def _forward(given: Floats, ends: Ints, rounds: int, hearing: Hearing | None, room: _Room, out: Floats) -> None:
    states, notes, top, drive, folded, mixed, matrices = room
    (links, width), zero, half = given.shape, spread(0), spread(0.5)
    for link in range(links):
        for lane in range(0, width, LANES):
            value = read(given, (link, lane))
            write(drive, (link, lane), value)
            for end in range(2):
                write(states, (0, link, end, lane), max(value, zero))
    for number in range(rounds + 1):
        state, following = states[number % len(states)], states[(number + 1) % len(states)]
        _find_top(state, ends, top)
        if hearing is not None:  # noqa: SIM102, since Numba leaves out only a branch that stands alone
            if number % 2 == 0 and number < rounds:
                _listen(state, ends, top, hearing, number // 2, notes[number // 2], given, drive)
        for first in range(0, links, TILE):
            count = min(TILE, links - first)
            _fold(state, ends, top, first, count, folded)
            if number == rounds:
                for row in range(count):
                    for lane in range(0, 2 * width, LANES):
                        write(out, (first + row, lane), read(folded, (0, row, lane)))
                continue
            for sign in range(2):
                product(folded[sign], matrices[number % len(matrices), sign], mixed[sign], np.False_)
            for lane in range(0, width, LANES):
                for row in range(count):
                    link = first + row
                    common, apart = read(drive, (link, lane)) + read(mixed, (0, row, lane)), read(mixed, (1, row, lane))
                    for end, update in enumerate((common + apart, common - apart)):
                        at = link, end, lane
                        write(following, at, half * (read(state, at) + max(update, zero)))


@kernel
def _backward(
    ends: Ints, hearing: Hearing | None, room: _Room, transposed: Floats, d_out: Floats, d_given: Floats,
    d_hearing: Any, d_room: _Room,
) -> None:  # fmt: skip
    """Only the states were kept. Each round's rivals are found again."""
    states, notes, top, _, folded, _, _ = room
    d_states, _, d_top, d_drive, d_folded, d_mixed, d_matrices = d_room
    (links, width), rounds, d_state = d_given.shape, len(states) - 1, d_states[0]
    zero, half = spread(0), spread(0.5)
    for number in range(rounds, -1, -1):
        state, following, which = states[number], states[min(number + 1, rounds)], number % len(transposed)
        _find_top(state, ends, top)
        for first in range(0, links, TILE):
            count = min(TILE, links - first)
            if number == rounds:
                for row in range(count):
                    for lane in range(0, 2 * width, LANES):
                        write(d_folded, (0, row, lane), read(d_out, (first + row, lane)))
            else:
                for lane in range(0, width, LANES):
                    for row in range(count):
                        link = first + row
                        a, b = (link, 0, lane), (link, 1, lane)
                        d_a, d_b = half * read(d_state, a), half * read(d_state, b)
                        write(d_state, a, d_a)
                        write(d_state, b, d_b)
                        # A state that kept more than half had an update above 0.
                        d_a = if_less(half * read(state, a), read(following, a), d_a, zero)
                        d_b = if_less(half * read(state, b), read(following, b), d_b, zero)
                        write(d_mixed, (0, row, lane), d_a + d_b)
                        write(d_mixed, (1, row, lane), d_a - d_b)
                        _add(d_drive, (link, lane), d_a + d_b)
                _fold(state, ends, top, first, count, folded)
                for sign in range(2):
                    product(folded[sign].T, d_mixed[sign, :count], d_matrices[which, sign], np.True_)
                    product(d_mixed[sign], transposed[which, sign], d_folded[sign], np.False_)
            for lane in range(0, width, LANES):
                for row in range(count):
                    own = read(d_folded, (0, row, lane)), read(d_folded, (1, row, lane))
                    rival = read(d_folded, (0, row, width + lane)), read(d_folded, (1, row, width + lane))
                    _owe(state, ends, top, (first + row, 0, lane), own[0] + own[1], rival[0] + rival[1], d_state, d_top)
                    _owe(state, ends, top, (first + row, 1, lane), own[0] - own[1], rival[0] - rival[1], d_state, d_top)
        if hearing is not None:  # noqa: SIM102
            if number % 2 == 0 and number < rounds:
                _listen_back(state, ends, top, hearing, number // 2, notes[number // 2], d_given, d_hearing, d_room)
        _pay(state, ends, top, d_top, d_state)
    for link in range(links):
        for lane in range(0, width, LANES):
            d_first = read(d_state, (link, 0, lane)) + read(d_state, (link, 1, lane))
            d_first = if_less(zero, read(states, (0, link, 0, lane)), d_first, zero)
            _add(d_given, (link, lane), read(d_drive, (link, lane)) + d_first)


@formula
def _add(table: Floats, at: Any, lanes: Any) -> None:
    write(table, at, read(table, at) + lanes)


@kernel
def _clear(top: Floats) -> None:
    for antenna in range(len(top)):
        for lane in range(0, top.shape[2], LANES):
            write(top, (antenna, 0, lane), spread(0))
            write(top, (antenna, 1, lane), spread(0))


@kernel
def _find_top(state: Floats, ends: Ints, top: Floats) -> None:
    """Each antenna's largest and second largest states."""
    _clear(top)
    for lane in range(0, state.shape[2], LANES):
        for link in range(len(state)):
            for end in range(2):
                first, second = (ends[link, end], 0, lane), (ends[link, end], 1, lane)
                value, largest = read(state, (link, end, lane)), read(top, first)
                write(top, second, max(read(top, second), min(largest, value)))
                write(top, first, max(largest, value))


@formula
def _rival(state: Floats, ends: Ints, top: Floats, link: int, end: int, lane: int) -> Any:
    antenna = ends[unsigned(link), end]
    largest = read(top, (antenna, 0, lane))
    return if_less(read(state, (link, end, lane)), largest, largest, read(top, (antenna, 1, lane)))


@kernel
def _fold(state: Floats, ends: Ints, top: Floats, first: int, count: int, folded: Floats) -> None:
    width = state.shape[2]
    for lane in range(0, width, LANES):
        for row in range(count):
            link = first + row
            a, b = read(state, (link, 0, lane)), read(state, (link, 1, lane))
            c, d = _rival(state, ends, top, link, 0, lane), _rival(state, ends, top, link, 1, lane)
            write(folded, (0, row, lane), a + b)
            write(folded, (1, row, lane), a - b)
            write(folded, (0, row, width + lane), c + d)
            write(folded, (1, row, width + lane), c - d)


@formula
def _owe(
    state: Floats, ends: Ints, top: Floats, at: Any, d_own: Any, d_rival: Any, d_state: Floats, d_top: Floats
) -> None:
    """Add to the gradients of one end's state, and of whichever of its antenna's top two was its rival."""
    link, end, lane = at
    antenna, zero, value = ends[unsigned(link), end], spread(0), read(state, at)
    largest = read(top, (antenna, 0, lane))
    _add(d_state, at, d_own)
    _add(d_top, (antenna, 0, lane), if_less(value, largest, d_rival, zero))
    _add(d_top, (antenna, 1, lane), if_less(value, largest, zero, d_rival))


@kernel
def _pay(state: Floats, ends: Ints, top: Floats, d_top: Floats, d_state: Floats) -> None:
    """Hand the gradient of each antenna's top two to the ends that they came from."""
    for lane in range(0, state.shape[2], LANES):
        for link in range(len(state)):
            for end in range(2):
                first, second = (ends[link, end], 0, lane), (ends[link, end], 1, lane)
                value = read(state, (link, end, lane))
                as_other = if_less(value, read(top, second), spread(0), read(d_top, second))
                _add(d_state, (link, end, lane), if_less(value, read(top, first), as_other, read(d_top, first)))
    _clear(d_top)


@kernel
def _listen(
    state: Floats, ends: Ints, top: Floats, hearing: Hearing, turn: int, notes: Floats, given: Floats, drive: Floats
) -> None:
    odds, prior, hear, pair_loss, sources, scale, summed, curve = hearing
    links, width = drive.shape
    for link in range(links):
        evidence = spread(0)
        for lane in range(0, width, LANES):
            own = read(state, (link, 0, lane)) + read(state, (link, 1, lane))
            rival = _rival(state, ends, top, link, 0, lane) + _rival(state, ends, top, link, 1, lane)
            evidence = evidence + own * read(odds, (turn, 0, lane)) + rival * read(odds, (turn, 1, lane))
        notes[link, 0] = total(evidence) / scale[link] + prior[()]
    for link in range(links):
        notes[link, 0] = 1 / (1 + math.exp(-notes[link, 0]))
    for link in range(links):
        chance = notes[link, 0]
        for end in range(2):
            heard, slope = SINGLE(0), SINGLE(1)
            for k in range(sources.shape[2]):
                if summed[link, end, k] == 0:  # there are no more interferers
                    break
                source = unsigned(sources[link, end, k])
                heard += notes[source, 0] * summed[link, end, k]
                notes[source, 2] += chance * pair_loss[link, end, k]
            if len(curve):
                per_nat, log_snr, snr, noise = curve[link, 0], curve[link, 1], curve[link, 2], SINGLE(1) + heard
                heard, slope = per_nat * (log_snr - math.log1p(snr / noise)), per_nat * snr / (noise * (noise + snr))
            notes[link, 1] += heard
            notes[link, 3 + end] = slope
    for link in range(links):
        for lane in range(0, width, LANES):
            value = multiply_add(spread(notes[link, 1]), read(hear, (0, lane)), read(given, (link, lane)))
            write(drive, (link, lane), multiply_add(spread(notes[link, 2]), read(hear, (1, lane)), value))


@kernel
def _listen_back(
    state: Floats, ends: Ints, top: Floats, hearing: Hearing, turn: int, notes: Floats, d_given: Floats,
    d_hearing: Hearing, d_room: _Room,
) -> None:  # fmt: skip
    """The gradient of `pair_loss` is right where it is also what is summed, and only there is it learned."""
    odds, _, hear, pair_loss, sources, scale, summed, _ = hearing
    d_odds, d_prior, d_hear, d_pair_loss = d_hearing[:4]
    d_state, d_notes, d_top, d_drive = d_room.states[0], d_room.notes[0], d_room.top, d_room.drive
    links, width = d_drive.shape
    for link in range(links):
        d_suffered = d_caused = spread(0)
        for lane in range(0, width, LANES):
            d_value = read(d_drive, (link, lane))
            d_suffered = multiply_add(d_value, read(hear, (0, lane)), d_suffered)
            d_caused = multiply_add(d_value, read(hear, (1, lane)), d_caused)
            _add(d_hear, (0, lane), d_value * spread(notes[link, 1]))
            _add(d_hear, (1, lane), d_value * spread(notes[link, 2]))
            _add(d_given, (link, lane), d_value)
            write(d_drive, (link, lane), spread(0))
        d_notes[link, 0], d_notes[link, 1], d_notes[link, 2] = 0, total(d_suffered), total(d_caused)
    for link in range(links):
        chance, d_chance = notes[link, 0], SINGLE(0)
        for end in range(2):
            d_heard = d_notes[link, 1] * notes[link, 3 + end]
            for k in range(sources.shape[2]):
                if summed[link, end, k] == 0:  # there are no more interferers
                    break
                source = unsigned(sources[link, end, k])
                d_notes[source, 0] += d_heard * summed[link, end, k]
                d_chance += d_notes[source, 2] * pair_loss[link, end, k]
                d_pair_loss[link, end, k] += d_heard * notes[source, 0] + d_notes[source, 2] * chance
        d_notes[link, 0] += d_chance
    for link in range(links):
        d_logit = d_notes[link, 0] * notes[link, 0] * (1 - notes[link, 0])
        d_prior[()] += d_logit
        d_evidence = spread(d_logit / scale[link])
        for lane in range(0, width, LANES):
            d_own, d_rival = d_evidence * read(odds, (turn, 0, lane)), d_evidence * read(odds, (turn, 1, lane))
            for end in range(2):
                _add(d_odds, (turn, 0, lane), d_evidence * read(state, (link, end, lane)))
                _add(d_odds, (turn, 1, lane), d_evidence * _rival(state, ends, top, link, end, lane))
                _owe(state, ends, top, (link, end, lane), d_own, d_rival, d_state, d_top)
