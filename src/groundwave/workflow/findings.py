"""What a study's results have to say, whichever run made them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from groundwave.workflow.steps import Records
from groundwave.workflow.study import Study


class Findings(NamedTuple):
    warnings: Sequence[str] = ()
    answers: Sequence[str] = ()  # the closing lines of siting, allocation and the like
    flagged_points: Mapping[str, Mapping[str, int]] = {}  # by transmitter, and then by flag


def findings_of(study: Study, records: Records) -> Findings:
    """Sum up the records of some steps. A scenario does not repeat what its base has said."""
    warnings, answers, flagged = list(study.input_warnings), list[str](), {}
    seen: set[tuple[str, str]] = set()
    for step, record in records.items():
        if record is None:
            continue
        if (step.key, step.subject.transmitter) not in seen:
            warnings += map(step.about, record.warnings)
        seen.add((step.key, step.subject.transmitter))
        is_own = step.subject.scenario == study.scenario
        answers += (
            each if is_own else step.about(each) for each in record.notes.get("answers", ())
        )
        if "points" in record.notes:
            folder = step.name.rpartition("/")[0]
            flagged[folder] = {"of": record.notes["points"], **record.notes["flagged"]}
    return Findings(
        list(dict.fromkeys(warnings + joint_warnings(study, records))), answers, flagged
    )


def joint_warnings(study: Study, records: Records) -> list[str]:
    """Return the warnings that only all the steps together give."""
    notes = [(step.subject.transmitter, each.notes) for step, each in records.items() if each]
    if not any("strongest_wind" in own for _, own in notes):
        return []
    from groundwave.coverage.cautions import cautions  # slow to load

    return cautions(study.config, notes)
