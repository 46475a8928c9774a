"""From the flags of `unshuffle fit` to loaded tables."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from unshuffle.files.options import ReadingOptions
from unshuffle.formula.knowledge import Knowledge
from unshuffle.tables.candidate_pairs import LinkNames
from unshuffle.tables.linked import Linked, load_linked
from unshuffle.tables.option_columns import StudyOptions


def load(arguments: Namespace, paths: list[Path]) -> Linked:
    reading = {each.name: getattr(arguments, each.name) for each in fields(ReadingOptions)}
    knowledge = Knowledge(
        arguments.safe,
        arguments.mismatch_rate,
        arguments.reviewed,
        arguments.link_score,
        arguments.overlap,
        arguments.links,
        LinkNames(
            tuple(arguments.id),
            tuple(arguments.links_id),
            arguments.links_probability,
            arguments.links_source,
            arguments.links_rows_from,
        ),
    )
    study = StudyOptions(
        arguments.with_response,
        arguments.weights,
        arguments.cluster,
        arguments.sampling_stratum,
        arguments.unlinked,
        arguments.missed_rate,
        arguments.follow_up,
    )
    return load_linked(
        paths,
        arguments.formula,
        arguments.block,
        options=ReadingOptions(**reading),
        knowledge=knowledge,
        study=study,
        family=arguments.family,
        method=arguments.method,
        seed=arguments.seed,
    )
