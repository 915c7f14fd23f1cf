"""What a benchmark consists of: its cases, its methods, its seeds and its limits."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from hydrothermal.models.system import System
from hydrothermal.solvers import registry
from hydrothermal.solvers.run import MethodLike, is_stochastic
from hydrothermal.studies.benchmark.fingerprint import Fingerprint, digest_of, fingerprint


class Entry(NamedTuple):
    """Identifies one run."""

    case: str
    method: str
    seed: int


@dataclass(frozen=True)
class Experiment:
    systems: Mapping[str, System]
    methods: Mapping[str, MethodLike]
    seeds: range
    budget: int
    time_limit: float

    @cached_property
    def fingerprints(self) -> dict[str, Fingerprint]:
        return {
            label: fingerprint(method) if callable(method) else Fingerprint(method, ())
            for label, method in self.methods.items()
        }

    @cached_property
    def stochastic(self) -> set[str]:
        return {label for label, method in self.methods.items() if is_stochastic(method)}

    @cached_property
    def refusals(self) -> dict[tuple[str, str], str]:
        """Why a built-in method cannot take a case, by case and method."""
        return {
            (case, label): reason
            for case, system in self.systems.items()
            for label, method in self.methods.items()
            if isinstance(method, str) and method != "auto" and (reason := registry.refusal(method, system))
        }

    @cached_property
    def description(self) -> dict[str, Any]:
        """Everything that determines the results, as JSON-ready data."""
        cases = {label: json.dumps(system.case.to_dict(), sort_keys=True) for label, system in self.systems.items()}
        return {
            "budget": self.budget,
            "time_limit": self.time_limit,
            "seed": self.seeds.start,
            "runs": len(self.seeds),
            "cases": {label: digest_of(text) for label, text in cases.items()},
            "methods": {label: found.digest for label, found in self.fingerprints.items()},
        }

    def seeds_of(self, method: str) -> range:
        return self.seeds if method in self.stochastic else self.seeds[:1]

    def entries(self) -> Iterator[Entry]:
        """Yield the runs seed by seed, so that an interrupted benchmark has equally many of each method."""
        for seed in self.seeds:
            for case in self.systems:
                for method in self.methods:
                    if seed in self.seeds_of(method) and (case, method) not in self.refusals:
                        yield Entry(case, method, seed)
