"""A study's steps, called in the test's own process so that it can change their parts."""

import shutil
from contextlib import chdir, closing, contextmanager

from groundwave.config.study import load_config
from groundwave.stages.workspace import Workspace
from groundwave.workflow import tasks
from groundwave.workflow.journal import Journal
from groundwave.workflow.launch import launch
from groundwave.workflow.session import Session
from groundwave.workflow.study import Study


def run_here(config):
    with closing(Journal()) as journal:
        assert launch(Session(Study(config), 1, journal)) == 0


@contextmanager
def session_of(study):
    with chdir(study.folder), closing(Journal()) as journal:
        yield Session(Study(load_config(study.config)), 1, journal)


def steps_of(study):
    """Its steps, by name."""
    with session_of(study) as session:
        return {each.name: each for each in session.steps}


def due_steps(study):
    with session_of(study) as session:
        return list(filter(session.runner.is_missing, session.steps))


def call_for(study, name, folder, earlier=()):
    """A step as a worker is sent it, to write in `folder`. Its needs are taken as they stand."""
    with session_of(study) as session:
        session.runner.reasons.clear()
        (step,) = (each for each in session.steps if each.name == name)
        call = session.runner.call_for(step)
    folder.parent.mkdir(parents=True, exist_ok=True)
    place = tasks.Place(study.folder, folder.parent, is_remote=False)
    return place, call._replace(work=Workspace(folder, earlier, call.work.program))


def redo_step(study, name, **arguments):
    """Do one step again on the results as they now are, and put its files among them."""
    place, call = call_for(study, name, study.folder / "scratch/made")
    tasks.run_step(place, call._replace(arguments=call.arguments | arguments))
    for result in call.results:
        shutil.copy(call.work.folder / result.rpartition("/")[2], study.results / result)
