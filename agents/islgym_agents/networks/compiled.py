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
from torch.nn.functional import pad

from islgym.support import Floats, Ints, formula, kernel, unsigned
from islgym.support.lanes import LANES, if_less, least, most, multiply_add, read, spread_single, total, write
from islgym_agents.networks.product import aligned, product

TILE = 32  # links that are folded at once, so that they stay in the fastest cache
SINGLE = np.float32


class Interference(NamedTuple):
    """The inputs of the interference messages, as tensors or as arrays. The first four have gradients."""

    odds: Any  # (turns, state or rivals, width)
    prior: Any  # ()
    embed: Any  # (suffered or caused, width)
    pair_loss: Any  # (links, 2 ends, interferers)
    sources: Any  # (links, 2 ends, interferers)
    scale: Any  # (links,)
    summed: Any  # like pair_loss: what is added up over an end's interferers
    curve: Any  # (links, 3): the rate for each nat, ln(1 + SNR) and SNR; with no rows, the sum itself is the loss


def run_rounds(
    given: Tensor, mix: Tensor, ends: Tensor, antennas: int, rounds: int, inputs: Interference | None
) -> Tensor:
    """(links, 2 · width): the sums over both ends of the last states, and of their rivals."""
    width = given.shape[1]
    if spare := -width % LANES:
        given = pad(given, (0, spare))
        mix = pad(mix, (0, spare, 0, spare))
        if inputs:
            inputs = inputs._replace(odds=pad(inputs.odds, (0, spare)), embed=pad(inputs.embed, (0, spare)))
    tensors = given, mix, ends, *(inputs or ())
    if torch.is_grad_enabled():
        out: Tensor = _Rounds.apply(antennas, rounds, *tensors)  # type: ignore[no-untyped-call]
    else:
        out = _run(antennas, rounds, tensors, states_kept=1)[0]
    return (out[..., :width] if spare else out).flatten(1)


class _Buffers(NamedTuple):
    states: Floats  # (rounds + 1 or 1, links, 2 ends, width)
    losses: Floats  # (turns, links, 5): the chance, the losses suffered and caused, and each end's slope of loss
    top: Floats  # (antennas, largest or second largest, width)
    drive: Floats  # (links, width)
    folded: Floats  # (sum or difference, TILE, 2 · width): states, then rivals
    mixed: Floats  # (sum or difference, TILE, width)
    matrices: Floats  # (rounds or 1, sum or difference, 2 · width, width)


def _run(antennas: int, rounds: int, tensors: tuple[Tensor, ...], states_kept: int) -> tuple[Tensor, tuple[Any, ...]]:
    given, mix, ends, *more = (np.asarray(tensor.detach().numpy(), order="C") for tensor in tensors)
    inputs = Interference(*more) if more else None
    links, width = given.shape
    work = _Buffers(
        aligned(states_kept, links, 2, width), np.zeros((len(inputs.odds) if inputs else 0, links, 5), SINGLE),
        aligned(antennas, 2, width), aligned(links, width), aligned(2, TILE, 2 * width), aligned(2, TILE, width),
        aligned(len(mix), 2, 2 * width, width),
    )  # fmt: skip
    same, far = (mix[:, ::-1, end].reshape(-1, 2 * width, width) for end in range(2))
    work.matrices[:, 0] = (same + far) / 2
    work.matrices[:, 1] = (same - far) / 2
    work.folded[:] = 0
    out = np.empty((links, 2, width), SINGLE)
    _forward(given, ends, rounds, inputs, work, out.reshape(links, 2 * width))
    return torch.from_numpy(out), (ends, inputs, work)


class _Rounds(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, antennas: int, rounds: int, *tensors: Tensor) -> Tensor:
        out, context.saved = _run(antennas, rounds, tensors, states_kept=rounds + 1)
        return out

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        ends, inputs, work = context.saved
        links, width = work.drive.shape
        d_work = _Buffers(*(aligned(*table.shape) for table in (work.states[:1], work.losses[:1], *work[2:])))
        for table in d_work:
            table.fill(0)
        d_given = np.zeros((links, width), SINGLE)
        transposed = aligned(len(work.matrices), 2, width, 2 * width)
        transposed[:] = work.matrices.swapaxes(2, 3)
        d_inputs = inputs and Interference(*map(np.zeros_like, inputs[:4]), *inputs[4:])
        d_out = gradient.flatten(1).contiguous().numpy()
        _backward(ends, inputs, work, transposed, d_out, d_given, d_inputs, d_work)
        d_sum, d_difference = d_work.matrices.reshape(-1, 2, 2, width, width)[:, :, ::-1].swapaxes(0, 1) / 2
        d_mix = np.stack([d_sum + d_difference, d_sum - d_difference], 2)
        more = (*map(torch.from_numpy, d_inputs[:4]), None, None, None, None) if inputs else ()
        return None, None, torch.from_numpy(d_given), torch.from_numpy(d_mix), None, *more


@kernel
def _forward(given: Floats, ends: Ints, rounds: int, inputs: Interference | None, work: _Buffers, out: Floats) -> None:
    states, losses, top, drive, folded, mixed, matrices = work
    links, width = given.shape
    for link in range(links):
        for lane in range(0, width, LANES):
            value = read(given, (link, lane))
            write(drive, (link, lane), value)
            for end in range(2):
                write(states, (0, link, end, lane), most(value, spread_single(0)))
    for number in range(rounds + 1):
        state = states[number % len(states)]
        following = states[(number + 1) % len(states)]
        _find_top(state, ends, top)
        if inputs is not None:  # noqa: SIM102, since Numba leaves out only a branch that stands alone
            if number % 2 == 0 and number < rounds:
                _interfere(state, ends, top, inputs, number // 2, losses[number // 2], given, drive)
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
                    common = read(drive, (link, lane)) + read(mixed, (0, row, lane))
                    apart = read(mixed, (1, row, lane))
                    for end, update in enumerate((common + apart, common - apart)):
                        at = link, end, lane
                        write(following, at, spread_single(0.5) * (read(state, at) + most(update, spread_single(0))))


@kernel
def _backward(
    ends: Ints, inputs: Interference | None, work: _Buffers, transposed: Floats, d_out: Floats, d_given: Floats,
    d_inputs: Any, d_work: _Buffers,
) -> None:  # fmt: skip
    """Only the states were kept. Each round's rivals are found again."""
    states, losses, top, _, folded, _, _ = work
    d_states, _, d_top, d_drive, d_folded, d_mixed, d_matrices = d_work
    links, width = d_given.shape
    rounds = len(states) - 1
    d_state = d_states[0]
    zero = spread_single(0)
    half = spread_single(0.5)
    for number in range(rounds, -1, -1):
        state = states[number]
        following = states[min(number + 1, rounds)]
        which = number % len(transposed)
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
                        a = (link, 0, lane)
                        b = (link, 1, lane)
                        d_a = half * read(d_state, a)
                        d_b = half * read(d_state, b)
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
                    for end, flip in enumerate((spread_single(1), spread_single(-1))):
                        d_own = own[0] + flip * own[1]
                        _end_back(state, ends, top, (first + row, end, lane), d_own, rival[0] + flip * rival[1], d_work)
        if inputs is not None:  # noqa: SIM102
            if number % 2 == 0 and number < rounds:
                _interfere_back(state, ends, top, inputs, number // 2, losses[number // 2], d_given, d_inputs, d_work)
        _top_back(state, ends, top, d_top, d_state)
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
            write(top, (antenna, 0, lane), spread_single(0))
            write(top, (antenna, 1, lane), spread_single(0))


@kernel
def _find_top(state: Floats, ends: Ints, top: Floats) -> None:
    """Each antenna's largest and second largest states."""
    _clear(top)
    for lane in range(0, state.shape[2], LANES):
        for link in range(len(state)):
            for end in range(2):
                first = (ends[link, end], 0, lane)
                second = (ends[link, end], 1, lane)
                value = read(state, (link, end, lane))
                largest = read(top, first)
                write(top, second, most(read(top, second), least(largest, value)))
                write(top, first, most(largest, value))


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
            a = read(state, (link, 0, lane))
            b = read(state, (link, 1, lane))
            c = _rival(state, ends, top, link, 0, lane)
            d = _rival(state, ends, top, link, 1, lane)
            write(folded, (0, row, lane), a + b)
            write(folded, (1, row, lane), a - b)
            write(folded, (0, row, width + lane), c + d)
            write(folded, (1, row, width + lane), c - d)


@formula
def _end_back(state: Floats, ends: Ints, top: Floats, at: Any, d_own: Any, d_rival: Any, d_work: _Buffers) -> None:
    """Add to the gradients of one end's state, and of whichever of its antenna's top two was its rival."""
    link, end, lane = at
    antenna = ends[unsigned(link), end]
    value = read(state, at)
    largest = read(top, (antenna, 0, lane))
    _add(d_work.states, (0, link, end, lane), d_own)
    _add(d_work.top, (antenna, 0, lane), if_less(value, largest, d_rival, spread_single(0)))
    _add(d_work.top, (antenna, 1, lane), if_less(value, largest, spread_single(0), d_rival))


@kernel
def _top_back(state: Floats, ends: Ints, top: Floats, d_top: Floats, d_state: Floats) -> None:
    """Hand the gradient of each antenna's top two to the ends that they came from."""
    for lane in range(0, state.shape[2], LANES):
        for link in range(len(state)):
            for end in range(2):
                first = (ends[link, end], 0, lane)
                second = (ends[link, end], 1, lane)
                value = read(state, (link, end, lane))
                as_other = if_less(value, read(top, second), spread_single(0), read(d_top, second))
                _add(d_state, (link, end, lane), if_less(value, read(top, first), as_other, read(d_top, first)))
    _clear(d_top)


@kernel
def _interfere(
    state: Floats, ends: Ints, top: Floats, inputs: Interference, turn: int, losses: Floats, given: Floats, out: Floats
) -> None:
    odds, prior, embed, pair_loss, sources, scale, summed, curve = inputs
    links, width = out.shape
    for link in range(links):
        evidence = spread_single(0)
        for lane in range(0, width, LANES):
            own = read(state, (link, 0, lane)) + read(state, (link, 1, lane))
            rival = _rival(state, ends, top, link, 0, lane) + _rival(state, ends, top, link, 1, lane)
            evidence = evidence + own * read(odds, (turn, 0, lane)) + rival * read(odds, (turn, 1, lane))
        losses[link, 0] = total(evidence) / scale[link] + prior[()]
    for link in range(links):
        losses[link, 0] = 1 / (1 + math.exp(-losses[link, 0]))
    for link in range(links):
        chance = losses[link, 0]
        for end in range(2):
            received = SINGLE(0)
            slope = SINGLE(1)
            for k in range(sources.shape[2]):
                if summed[link, end, k] == 0:  # there are no more interferers
                    break
                source = unsigned(sources[link, end, k])
                received += losses[source, 0] * summed[link, end, k]
                losses[source, 2] += chance * pair_loss[link, end, k]
            if len(curve):
                snr = curve[link, 2]
                noise = SINGLE(1) + received
                received = curve[link, 0] * (curve[link, 1] - math.log1p(snr / noise))
                slope = curve[link, 0] * snr / (noise * (noise + snr))
            losses[link, 1] += received
            losses[link, 3 + end] = slope
    for link in range(links):
        for lane in range(0, width, LANES):
            value = multiply_add(spread_single(losses[link, 1]), read(embed, (0, lane)), read(given, (link, lane)))
            write(out, (link, lane), multiply_add(spread_single(losses[link, 2]), read(embed, (1, lane)), value))


@kernel
def _interfere_back(
    state: Floats, ends: Ints, top: Floats, inputs: Interference, turn: int, losses: Floats, d_given: Floats,
    d_inputs: Interference, d_work: _Buffers,
) -> None:  # fmt: skip
    """The gradient of `pair_loss` is right where it is also what is summed, and only there is it learned."""
    odds, _, embed, pair_loss, sources, scale, summed, _ = inputs
    d_odds, d_prior, d_embed, d_pair_loss = d_inputs[:4]
    d_losses = d_work.losses[0]
    d_drive = d_work.drive
    links, width = d_drive.shape
    for link in range(links):
        d_suffered = d_caused = spread_single(0)
        for lane in range(0, width, LANES):
            d_value = read(d_drive, (link, lane))
            d_suffered = multiply_add(d_value, read(embed, (0, lane)), d_suffered)
            d_caused = multiply_add(d_value, read(embed, (1, lane)), d_caused)
            _add(d_embed, (0, lane), d_value * spread_single(losses[link, 1]))
            _add(d_embed, (1, lane), d_value * spread_single(losses[link, 2]))
            _add(d_given, (link, lane), d_value)
            write(d_drive, (link, lane), spread_single(0))
        d_losses[link, 0] = 0
        d_losses[link, 1] = total(d_suffered)
        d_losses[link, 2] = total(d_caused)
    for link in range(links):
        chance = losses[link, 0]
        d_chance = SINGLE(0)
        for end in range(2):
            d_received = d_losses[link, 1] * losses[link, 3 + end]
            for k in range(sources.shape[2]):
                if summed[link, end, k] == 0:  # there are no more interferers
                    break
                source = unsigned(sources[link, end, k])
                d_losses[source, 0] += d_received * summed[link, end, k]
                d_chance += d_losses[source, 2] * pair_loss[link, end, k]
                d_pair_loss[link, end, k] += d_received * losses[source, 0] + d_losses[source, 2] * chance
        d_losses[link, 0] += d_chance
    for link in range(links):
        d_logit = d_losses[link, 0] * losses[link, 0] * (1 - losses[link, 0])
        d_prior[()] += d_logit
        d_evidence = spread_single(d_logit / scale[link])
        for lane in range(0, width, LANES):
            d_own = d_evidence * read(odds, (turn, 0, lane))
            d_rival = d_evidence * read(odds, (turn, 1, lane))
            for end in range(2):
                _add(d_odds, (turn, 0, lane), d_evidence * read(state, (link, end, lane)))
                _add(d_odds, (turn, 1, lane), d_evidence * _rival(state, ends, top, link, end, lane))
                _end_back(state, ends, top, (link, end, lane), d_own, d_rival, d_work)
