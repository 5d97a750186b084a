"""Which parameters matter, from the journal alone: total effects in the search's model."""

from collections.abc import Mapping, Sequence

import numpy as np

from coup.records import Configuration, Value
from coup.search.encoding import Encoding
from coup.search.model import Model
from coup.search.records import History
from coup.search.scores import score
from coup.spaces.parameters import Categorical, Parameter, Real
from coup.spaces.space import Space
from coup.spaces.values import as_text
from experiments.analysis.stored import StoredRun

FEWEST_CONFIGURATIONS = 10
_BACKGROUNDS = 200
_LATEST_RUNS = 100_000


def importance(stored: StoredRun) -> dict[str, float]:
    """Each parameter's share of the variance that changing one parameter causes, largest first.

    It is empty if too few configurations were run, or they have no parameters that differ.
    """
    names = {name: k for k, name in enumerate(stored.known)}
    parameters = _observed([stored.configurations[name].parameters for name in names])
    if len(names) < FEWEST_CONFIGURATIONS or not parameters:
        return {}
    encoding = Encoding(Space(parameters))
    known = {k: _spelled(stored.configurations[name], parameters) for name, k in names.items()}
    observations = [
        run._replace(configuration=k)
        for name, k in names.items()
        for run in stored.observations[name].values()
    ][-_LATEST_RUNS:]
    history = History(observations, known)
    model = Model(encoding, score(history, stored.objective), history)
    backgrounds = [known[k].parameters for k in model.configurations]
    effects = _total_effects(encoding, model, backgrounds)
    shares = dict(
        zip((p.name for p in parameters), effects / max(effects.sum(), 1e-300), strict=True)
    )
    return {name: float(shares[name]) for name in sorted(shares, key=lambda name: -shares[name])}


def _total_effects(
    encoding: Encoding, model: Model, known: list[Mapping[str, Value]]
) -> np.ndarray:
    """In known configurations, give one parameter two random values, and compare the scores."""
    random = np.random.default_rng(0)
    belief = model.belief(random, 0.0)
    places = encoding.places([known[k] for k in random.integers(len(known), size=_BACKGROUNDS)])
    features, effects = encoding.features(places), []
    for p, axis in enumerate(encoding.axes):
        scores = []
        for drawn in random.choice(axis.grid, (2, _BACKGROUNDS)):
            changed = features.copy()
            changed[:, encoding.block_of == p] = axis.features(drawn + 0 * places[:, p])
            scores.append(belief(changed))
        effects.append(np.mean((scores[0] - scores[1]) ** 2))
    return np.array(effects)


def _observed(configurations: Sequence[Mapping[str, Value]]) -> list[Parameter]:
    """The space as far as it was seen, since the real one may be out of reach."""
    seen: dict[str, list[Value]] = {}
    for values in configurations:
        for name, value in values.items():
            seen.setdefault(name, []).append(value)
    parameters: list[Parameter] = []
    for name, taken in seen.items():
        words = sorted(set(map(as_text, taken)))
        numbers = [float(v) for v in taken if isinstance(v, int | float)]
        if len(numbers) == len(taken) and len(words) > 4:
            low, high = min(numbers), max(numbers)
            skewed = low > 0 and np.median(numbers) < low + (high - low) / 4
            parameters.append(Real(name, low, high, log=bool(skewed)))
        elif len(words) > 1:
            parameters.append(Categorical(name, words))
    return parameters


def _spelled(configuration: Configuration, parameters: list[Parameter]) -> Configuration:
    values = configuration.parameters
    spelled = {
        p.name: values[p.name] if isinstance(p, Real) else as_text(values[p.name])
        for p in parameters
        if p.name in values
    }
    return Configuration(configuration.name, spelled)
