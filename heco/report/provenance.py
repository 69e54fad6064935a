"""Where a report's numbers come from."""

import json
from collections.abc import Sequence
from importlib.metadata import version

import pandas as pd

from heco.analysis.comparison import PUBLISHED, Comparison
from heco.support.phrases import counted, listing


def provenance(comparisons: Sequence[Comparison]) -> dict[str, str]:
    facts = {"Tables": "\n".join(f"{table.name}: {_sources(table)}" for table in comparisons)}
    if credits := dict.fromkeys(credit for table in comparisons for credit in table.credits):
        facts["Published results"] = "\n".join(credits)
    columns = ["id", "algorithm", "revision", "seed", "seconds", "finished", "versions"]
    stored = pd.concat(table.rows.reindex(columns=columns) for table in comparisons).dropna(subset="id")
    if len(stored):
        revisions = stored.drop_duplicates(["algorithm", "revision"]).groupby("revision")["algorithm"]
        runs = stored.drop_duplicates("id")
        seeds, seconds, last = listing(sorted(runs["seed"].unique())), runs["seconds"].sum(), runs["finished"].max()
        facts["Stored runs"] = f"{len(runs):,} with seed {seeds}; {seconds:,.0f} s in all; the last at {last[:16]} UTC"
        facts["Revisions"] = "\n".join(f"{str(revision)[:12]}: {listing(names, 20)}" for revision, names in revisions)
        facts["Run with"] = "\n".join(_versions(json.loads(text)) for text in sorted(runs["versions"].unique()))
    libraries = ("heco", "numpy", "scipy", "pandas", "matplotlib")
    return facts | {"Analysed with": _versions({name: version(name) for name in libraries})}


def _sources(table: Comparison) -> str:
    sizes = table.rows.groupby(["source", "summary"], sort=False).size().reset_index(name="count")
    amounts = (
        f"{counted(count, 'summarised cell' if summary else 'run')} from "
        + ("published results" if source == PUBLISHED else source)
        for source, summary, count in sizes.itertuples(index=False)
    )
    return f"{table.setting.describe(('suite', 'instance', 'budget', 'tolerance'))}; {listing(amounts)}"


def _versions(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {number}" for name, number in versions.items())
