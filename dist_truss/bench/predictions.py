"""The cost model's predictions, as Markdown."""

from collections.abc import Sequence

from dist_truss.bench.markdown import main_phases, seconds, table, times
from dist_truss.bench.model import LEAST_GAIN, PREDICTED_RANKS, CostModel


def predictions(models: Sequence[CostModel]) -> str:
    if not models:
        return "No predictions: they need a case on two counts of ranks or more, as in the suite `speedup`."
    network, names, profiles = models[0].network, [], []
    for model in models:
        last = model.entries[-1]
        rows = [(last.ranks, "simulated" if last.product.simulated else "measured", last.product.phases)]
        rows += [(ranks, "predicted", model.phases(ranks)) for ranks in PREDICTED_RANKS if ranks > last.ranks]
        for ranks, kind, phases in rows:
            names.append(
                {"Case": last.title, "Ranks": f"{ranks:,}", "Kind": kind, "Solve": seconds(sum(phases.values()))}
            )
            profiles.append(phases)
    return "\n\n".join(
        [
            "## Predictions",
            "These are the seconds of the solve by a cost model, not measurements. Each phase of a case is fitted by "
            f"a / p + b + c log p on p ranks. The network has a latency of {network.latency * 1e6:g} µs and "
            f"{network.bandwidth / 1e9:g} GB/s for each rank.",
            table([name | times(row) for name, row in zip(names, main_phases(profiles, 9), strict=True)]),
            f"A case stops scaling where twice the ranks would be less than {LEAST_GAIN:g} times as fast:",
            table([_limit(model) for model in models]),
        ]
    )


def _limit(model: CostModel) -> dict[str, str]:
    ranks, phase = model.limit()
    return {
        "Case": model.entries[0].title,
        "Fitted to ranks": ", ".join(str(entry.ranks) for entry in model.entries),
        "Largest misfit": f"{model.misfit:.0%}",
        "Stops scaling at": f"{ranks:,}" + " or more" * (ranks >= max(PREDICTED_RANKS)),
        "Predicted seconds": seconds(model.seconds(ranks)),
        "Largest undivided phase": phase,
    }
