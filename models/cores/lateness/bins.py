"""Vakhania's framework: urgent jobs form kernels, and the others are packed into the bins between.

The paper gives it in prose, which is read like this:
- One threshold, L* + δ, holds for all kernels. Bisection finds one end of the front, so thresholds
  from there to ED's lateness are tried as well.
- Steps B.2 and B.3 share a trigger. A kernel is declared if the late jobs are all of type (a).
- A substitution job is less urgent than the late job; the proof of Theorem 3 reverses the sign.
  Once activated, it is not packed until the late job has been.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations, islice

from models.cores.interface import Options
from models.cores.lateness.earliest_due import analyse, earliest_due
from models.cores.lateness.instance import Archive, Ints, Order, ints

PROMISING_SUBSETS = 3
PROMISING_TRIALS = 30
MOST_THRESHOLDS = 64
NEVER = 1 << 60

Activations = frozenset[tuple[int, int]]
"""Pairs (s, y): the substitution job s is not packed before the job y."""


@dataclass
class NewKernel:
    jobs: Order


@dataclass
class Overflow:
    """The paper's IA(b2): a job that an earlier bin could have taken is late by `excess`."""

    job: int
    excess: int
    substitutes: Order


class Framework:
    def __init__(
        self, archive: Archive, options: Options, all_subsets: bool, exact_packing: bool
    ) -> None:
        instance = archive.instance
        self.archive, self.options = archive, options
        self.all_subsets, self.exact_packing = all_subsets, exact_packing
        self.release, self.duration = ints(instance.release), ints(instance.duration)
        self.due = ints(instance.due)
        self.first = analyse(self.release, self.duration, self.due)
        self.deadline = self.due

    def search(self) -> None:
        """Bisect on δ for the least lateness, then sweep upwards for the rest of the front."""
        if self.first.optimal:
            return
        order, ends = self._ed(self.first.kernel.tolist(), 0, preempt=True)
        low = int((ends - self.due[order]).max())
        high = min(self.first.lateness, low + int(self.duration.max()))
        while low < high and not self.options.expired():
            trial = (low + high) // 2
            low, high = (low, trial) if self._try(trial) else (trial + 1, high)
        step = 1 + (self.first.lateness - low) // MOST_THRESHOLDS
        for threshold in range(low, self.first.lateness, step):
            self._try(threshold)

    def _try(self, threshold: int) -> bool:
        """Phase 2: a depth-first search over the substitution jobs to activate."""
        self.deadline = self.due + threshold
        stack: list[Iterator[Activations]] = [iter([frozenset()])]
        seen: set[Activations] = set()
        while stack and (self.all_subsets or len(seen) < PROMISING_TRIALS):
            if self.options.expired():
                break
            if (active := next(stack[-1], None)) is None:
                stack.pop()
            elif active not in seen:
                seen.add(active)
                outcome = self._phase_one(active)
                if isinstance(outcome, list):
                    self.archive.add(outcome)
                    return True
                if outcome is not None:
                    subsets = self._substitutions(outcome, active)
                    stack.append(islice(subsets, None if self.all_subsets else PROMISING_SUBSETS))
        return False

    def _substitutions(self, overflow: Overflow, active: Activations) -> Iterator[Activations]:
        """The subsets that free enough time: the fewest and least urgent jobs first."""
        jobs = [job for job in overflow.substitutes if (job, overflow.job) not in active]
        jobs.sort(key=lambda job: -self.due[job])
        most = accumulate(sorted(self.duration[jobs], reverse=True))
        for size, freed in enumerate(most, 1):
            for subset in combinations(jobs, size) if freed >= overflow.excess else ():
                if self.options.expired():
                    return
                if self.duration[list(subset)].sum() >= overflow.excess:
                    yield active | {(job, overflow.job) for job in subset}

    def _phase_one(self, active: Activations) -> Order | Overflow | None:
        kernels: list[Order] = [self.first.kernel.tolist()]
        for _ in self.due:
            outcome = self._fill_bins(kernels, active)
            if not isinstance(outcome, NewKernel):
                return outcome
            if outcome.jobs in kernels or self.options.expired():
                break
            rests = [[job for job in kernel if job not in outcome.jobs] for kernel in kernels]
            kernels = sorted([*filter(None, rests), outcome.jobs], key=lambda k: self.due[k].max())
        return None

    def _fill_bins(
        self, kernels: list[Order], active: Activations
    ) -> Order | Overflow | NewKernel | None:
        loose = set(range(len(self.due))).difference(*kernels)
        done: Order = []
        now = 0
        for kernel in [*kernels, []]:
            reopens = int(self._ed(kernel, now)[1][-1]) if kernel else NEVER
            y_jobs = [j for j in sorted(loose) if reopens + self.duration[j] > self.deadline[j]]
            content = y_jobs + kernel
            if self._excess(content, now) > 0:
                return self._conflict(content, now, done)
            placed = {*done, *content}
            x_jobs = loose - placed - {job for job, y in active if y not in placed}
            if kernel:
                packed = self._pack(content, kernel, x_jobs, now)
                if isinstance(packed, NewKernel):
                    return packed
                content = packed
            if content:
                order, ends = self._ed(content, now)
                done += order.tolist()
                now = int(ends[-1])
                loose -= set(content)
        return done

    def _conflict(self, content: Order, now: int, done: Order) -> Overflow | NewKernel | None:
        """Pass 1 left a job late: a less urgent job delays it, or an earlier bin is too full."""
        jobs = ints(content)
        release = self.release[jobs].clip(min=now)
        analysis = analyse(release, self.duration[jobs], self.deadline[jobs])
        kernel = jobs[analysis.kernel].tolist()
        if not analysis.optimal:
            return NewKernel(kernel)
        if not (type_b := [job for job in kernel if self.release[job] < now]):
            return None
        late = type_b[-1]
        substitutes = [job for job in done if self.due[job] > self.due[late]]
        return Overflow(late, analysis.lateness, substitutes) if substitutes else None

    def _pack(self, content: Order, kernel: Order, x_jobs: set[int], now: int) -> Order | NewKernel:
        """Pass 2: decreasing next fit, or else the fullest bin."""
        closes = int(self.deadline[kernel].max() - self.duration[kernel].sum())
        fitting = [j for j in x_jobs if max(now, self.release[j]) + self.duration[j] <= closes]
        fitting.sort(key=lambda job: (-self.duration[job], self.due[job], job))
        room = int(self.deadline[content].max() - self.duration[content].sum()) - now
        if self.exact_packing:
            return self._fullest(content, fitting, room, now)
        for job in fitting:
            if self.duration[job] > room or self.options.expired():
                continue
            if self._fits(content, job, now):
                content, room = [*content, job], room - int(self.duration[job])
            elif pushed := self._pushed_kernel([*content, job], kernel, now):
                return NewKernel(pushed)
        return content

    def _pushed_kernel(self, content: Order, kernel: Order, now: int) -> Order:
        """Step B.2: the y-jobs that an x-job made late, if all of them are of type (a)."""
        jobs = ints(content)
        release = self.release[jobs].clip(min=now)
        analysis = analyse(release, self.duration[jobs], self.deadline[jobs])
        late: Order = jobs[analysis.kernel].tolist()
        new = analysis.lateness > 0 and not analysis.optimal and not {*late} & {*kernel, jobs[-1]}
        return late if new and self.release[late].min() > now else []

    def _fullest(self, content: Order, jobs: Order, room: int, now: int) -> Order:
        rest = [*accumulate(int(self.duration[job]) for job in reversed(jobs))][::-1]
        best, most = content, 0
        stack = [(content, 0, 0)]
        while stack and most < room and not self.options.expired():
            chosen, packed, index = stack.pop()
            if packed > most:
                best, most = chosen, packed
            if index < len(jobs) and packed + rest[index] > most:
                job, more = jobs[index], packed + int(self.duration[jobs[index]])
                stack.append((chosen, packed, index + 1))
                if more <= room and self._fits(chosen, job, now):
                    stack.append(([*chosen, job], more, index + 1))
        return best

    def _fits(self, content: Order, job: int, now: int) -> bool:
        """The x-job goes before the kernel's end, and makes nothing late."""
        order, ends = self._ed([*content, job], now)
        return bool(order[-1] != job and (ends <= self.deadline[order]).all())

    def _excess(self, content: Order, now: int) -> int:
        order, ends = self._ed(content, now)
        return int((ends - self.deadline[order]).max(initial=0))

    def _ed(self, content: Sequence[int], now: int, preempt: bool = False) -> tuple[Ints, Ints]:
        jobs = ints(content)
        release = self.release[jobs].clip(min=now)
        order, ends = earliest_due(release, self.duration[jobs], self.due[jobs], preempt)
        return jobs[order], ends
