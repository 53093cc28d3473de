"""The search for the unknowns at which a failure probability is greatest, or least."""

import contextlib
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from relbound.api import Array

from ..box_search import climb
from .limit_state import OutOfCallsError
from .mixture import Mixture
from .objectives import Landscape, Objective, redrawn
from .region import REACHES
from .sampler import Sampler
from .scan import Scan

_MOVES = 8
_RIVALS = 6


@attrs.frozen(eq=False)
class Site:
    """One value of the unknowns, as shares, and the sampling done there."""

    shares: Array
    sampler: Sampler


@attrs.define(eq=False)
class ExtremeSearch:
    """Climbs to one end of a failure probability, from the centre and from every rival hill.

    At each site it finds the modes of failure and samples around them. That sample says which way
    the probability rises, and the search moves there, until a site's own sample confirms it.

    Parameters
    ----------
    landscape
        The margins.
    size, unknowns
        The numbers of scores and of shares.
    sign
        1 for the greatest probability, and -1 for the least.
    tolerance
        The share of the probability that may be missed.
    rng
        The random numbers.
    effort
        Below 1, the search makes so many times fewer calls.
    reaches
        How far into the tails it may go.
    reweigh
        From failing scores, their weights and their shares, an objective that needs no calls.

    Attributes
    ----------
    tops
        The sites at which climbs ended.
    settled
        Whether the search came to its end with something to go by. If not, the true end may lie
        anywhere beyond the one found.
    """

    landscape: Landscape
    size: int
    unknowns: int
    sign: int
    tolerance: float
    rng: np.random.Generator
    effort: float = 1.0
    reaches: Sequence[float] = REACHES
    reweigh: Callable[[Array, Array, Array], Objective | None] | None = None
    tops: list[Site] = attrs.field(factory=list, init=False)
    settled: bool = attrs.field(default=False, init=False)
    _sites: dict[bytes, Site] = attrs.field(factory=dict, init=False)

    @property
    def best(self) -> Site:
        """The top with the most extreme estimate."""
        return max(self.tops, key=lambda site: self.sign * site.sampler.tally.estimate)

    def run(self) -> None:
        """Search until nothing better is in sight, or the calls run out."""
        centre = self._site(np.full(self.unknowns, 0.5))
        if not self.unknowns:
            self.tops, self.settled = [centre], True
            return
        with contextlib.suppress(OutOfCallsError):
            unfinished = self._ascend(centre)
            if not self._at_limit(self.best):
                unfinished += self._try_rivals()
            self.settled = self._at_limit(self.best) or not any(
                not self._beats(self.best, site) for site in unfinished
            )

    def _try_rivals(self) -> list[Site]:
        """Climb the other hills of a scan, and give the tops that are not to be relied on."""
        scan = Scan.of(self._confined(), self.probes(), self.unknowns, self.effort)
        if scan.flat and self._stepped(scan.probes) and not self._reweighted(self.best):
            return [self.best]
        unfinished, visited = list[Site](), [self.best.shares]
        for _ in range(_RIVALS):
            if (rival := scan.rival(self.sign, visited)) is None or self._at_limit(self.best):
                return unfinished
            before, site, parted = self.best, self._site(rival[0]), rival[1]
            visited.append(site.shares)
            if parted or not self._beats(before, site) or not _same_mode(before, site):
                unfinished += self._ascend(site)
                visited.append(self.tops[-1].shares)
        # Where the last hill tried was still the highest, there is no telling what the rest hold.
        return [*unfinished, self.best] if self._beats(self.best, before) else unfinished

    def probes(self, count: int = 16) -> Array:
        """Draw pairs of opposite points, about as far out as failure is at the best top."""
        sampler = self.best.sampler
        draws = self.rng.standard_normal((self.size, max(2, int(count * self.effort))))
        scale = sampler.mixture.wide if sampler.tally.estimate else 2.0
        return sampler.region.clip(scale * np.hstack([draws, -draws]))

    def _confined(self) -> Landscape:
        region = self.best.sampler.region
        return lambda scores, shares: self.landscape(region.clip(scores), shares)

    def _stepped(self, probes: Array) -> bool:
        margins = self._confined()(probes, self.best.shares[:, None]).min(axis=0)
        return len(np.unique(margins)) < len(margins) / 2

    def _site(self, shares: Array) -> Site:
        if (key := shares.round(6).tobytes()) not in self._sites:
            sampler = Sampler(
                lambda scores: self.landscape(scores, shares[:, None]),
                self.size,
                self.rng,
                self.effort,
                self.reaches,
            )
            sampler.locate()
            if self._sites and not sampler.located:
                raise OutOfCallsError
            self._sites[key] = Site(shares, sampler)
        return self._sites[key]

    def _at_limit(self, site: Site) -> bool:
        """Tell whether the probability there is 1, or 0, so that nothing can pass it."""
        tally = site.sampler.tally
        return site.sampler.located and tally.estimate == (1 if self.sign > 0 else 0)

    def _beats(self, site: Site, other: Site) -> bool:
        """Tell whether one site is better than another beyond their sampling errors."""
        high, low = (site, other)[:: self.sign]
        if not low.sampler.tally.estimate:
            return high.sampler.tally.estimate > 0
        return high.sampler.tally.confidence[0] > low.sampler.tally.confidence[1]

    def _reweighted(self, site: Site) -> Objective | None:
        if self.reweigh is None or site.sampler.tally.effective < 10:
            return None
        return self.reweigh(*site.sampler.failing(), site.shares)

    def _redrawn(self, site: Site, count: int) -> Objective:
        # A way to fail that was seen at another site may lie in wait between the two.
        others = [each.sampler.mixture for each in self._sites.values() if each is not site][-4:]
        own = site.sampler.mixture
        if not own.shares.size and site.sampler.tally.estimate:
            mixture, count = own, 2 * count
        else:
            mixture = Mixture.pooled([own, *others], [2.0 * len(others) or 1, *[1.0] * len(others)])
        count *= 1 + min(
            len(site.sampler.points) // 8 + (len(own.shares) > len(site.sampler.points)), 3
        )
        scores = mixture.draw(self.rng, count)
        confined = site.sampler.region.clip(scores)
        return redrawn(self.landscape, confined, mixture.weights(scores), site.shares)

    def _climb(self, objective: Objective, site: Site) -> tuple[Array, float]:
        return climb(lambda shares: self.sign * objective(shares), site.shares, self.tolerance / 20)

    def _ascend(self, site: Site) -> list[Site]:
        """Climb from a site, and add the top. Give it too, if the climb did not come to rest."""
        self.tops.append(site)
        count = max(8, int(20 / min(self.tolerance, 0.1) * self.effort))
        for move in range(_MOVES):
            site = self.tops[-1]
            if self._at_limit(site) or any(site is top for top in self.tops[:-1]):
                return []
            if (free := self._reweighted(site)) is not None:
                shares, rise = self._climb(free, site)
                if rise > 0.5 and self._beats(there := self._site(shares), site):
                    self.tops[-1] = there
                    continue
            shares, rise = self._climb(self._redrawn(site, count << move // 3), site)
            if rise > self.tolerance / 20 and not self._beats(site, there := self._site(shares)):
                self.tops[-1] = there
            found = self.tops[-1].sampler.tally.estimate > 0
            if rise < self.tolerance / 2 and (found == (site.sampler.tally.estimate > 0)):
                return []
        return [self.tops[-1]]

    def contenders(self) -> list[Site]:
        """List the best top, and the other ones that their samples cannot yet tell from it."""
        best = self.best
        close = (site for site in self.tops if not self._beats(best, site))
        return list(dict.fromkeys([best, *close] if best.sampler.tally.estimate else [best]))


def _same_mode(site: Site, other: Site) -> bool:
    """Tell whether failure at two sites lies in about the same direction."""
    first, second = (each.sampler.points[:1] for each in (site, other))
    return bool(first and second and first[0].direction @ second[0].direction > 0.8)
