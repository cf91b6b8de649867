"""A run, joined to Snakemake. Only this module, `waiting` and `shortcuts` know its insides.

Snakemake has no hook between building its graph and running it, and ignores a module's `onstart`
and `onerror`. So `attach` wraps the methods of this one workflow object that do those things.
"""

import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from groundwave._memory import available_cores
from groundwave.config.study import DEFAULT_PATH, Config, config_from_dict
from groundwave.config.yaml_file import read_yaml
from groundwave.errors import InputError, RunError, exit_status
from groundwave.products.names import WORK
from groundwave.workflow import shortcuts
from groundwave.workflow.fingerprints import Digests
from groundwave.workflow.job import Job
from groundwave.workflow.journal import Journal
from groundwave.workflow.misreadings import refuse_misreadings
from groundwave.workflow.rules import RULES, JobId, RuleInfo, split_name
from groundwave.workflow.run import Run
from groundwave.workflow.study import Study
from groundwave.workflow.waiting import admit

_FIRST_UNTESTED = "9.28"  # as in pyproject.toml
_MOST_RESULTS = 500  # of a study for which Snakemake keeps a job and a record for each
_EARLY_RESULT = re.compile(r"output files of rule \w*publish_\w+ were not present")
# Set by `groundwave run`, which also finishes the run itself.
launched: ContextVar[Run | None] = ContextVar("launched", default=None)


def attach(workflow: Any, config: Mapping[str, Any]) -> tuple[Study, Callable, Callable]:
    """Return the study for the Snakefile's `config`, and the two calls that its rules make."""
    with _exit_on_error():
        _check_insides(workflow)
        if (run := launched.get()) is None:
            journal, cores = Journal(), workflow.resource_settings.cores or 1
            run = Run(Study(_config(workflow, config)), min(cores, available_cores()), journal)
        if workflow.modifier.modify_path("relative") != "relative":
            raise InputError("a prefix cannot move groundwave's results; set output in its config")
    invocation = _Invocation(workflow, run)
    run.study.is_large = bool(launched.get()) and len(run.study.every_result) > _MOST_RESULTS
    return run.study, invocation.run_step, invocation.tidy_up


def add_scenarios(workflow: Any, study: Study, run_step: Callable, rules: str) -> None:
    """Add a copy of the `rules` for each scenario, with names such as scenario_winter_solve.

    This is Snakemake's `module` and `use rule * from`, whose syntax cannot be given in a loop.
    """
    for name, scenario in study.scenarios.items():
        module, given = f"scenario_{name}", {"study": scenario, "run_step": run_step}
        workflow.module(module, snakefile=str(workflow.current_basedir.join(rules)), config=given)
        workflow.userule(["*"], from_module=module, name_modifier=f"{module}_*")(lambda: None)


def _check_insides(workflow: Any) -> None:
    """Stop if a private name has gone, since wrapping it would then do nothing, in silence."""
    import snakemake.api
    from snakemake.dag import DAG

    wrapped = (workflow, "execute"), (workflow, "_build_dag"), (workflow, "_onstart")
    for owner, name in (*wrapped, (DAG, "update_needrun"), (DAG, "update_")):
        if not callable(getattr(owner, name, None)):
            raise RunError(
                f"Snakemake {snakemake.__version__} has no {name}, which groundwave needs;"
                f" run pip install 'snakemake<{_FIRST_UNTESTED}'"
            )


def _config(workflow: Any, config: Mapping[str, Any]) -> Config:
    from snakemake.common.configfile import load_configfile

    typed = workflow.config_settings
    data = dict(config)
    if config == typed.overwrite_config and not typed.configfiles:
        data = (read_yaml(DEFAULT_PATH) or {}) | dict(typed.config)
    for path in workflow.configfiles:
        refuse_misreadings(str(path), load_configfile(path), config)
    return config_from_dict(data or read_yaml(DEFAULT_PATH))


class _Invocation:
    def __init__(self, workflow: Any, run: Run) -> None:
        self._workflow, self._run = workflow, run
        self._work = run.study.config.output / WORK
        self._jobs: dict[Any, list[Job]] = {}  # ours, by the Snakemake job that is or publishes it
        self._by_output: dict[str, Job] = {}
        self._rules: dict[Any, tuple[RuleInfo, str] | None] = {}
        self._judged: set[Any] = set()
        self._digests, self._writes = Digests(), False
        if workflow.is_main_process:
            self._execute, workflow.execute = workflow.execute, self._execute_and_finish
            self._build_dag, workflow._build_dag = workflow._build_dag, self._build_checked_dag

    def run_step(self, inputs: Any, params: Any, output: Any, log: Any) -> None:
        """Call a step with a job's inputs and params, and put what it makes in the job's output."""
        job = self._by_output[output[0]]
        job.inputs, job.params = self._paths(inputs), dict(params.items())
        job.log = self._run.study.real(log[0])
        self._run.perform(job)

    def tidy_up(self, output: Any, log: Any) -> None:
        for path in (output[0], log[0]):
            Path(path).write_text("".join(f"{each}\n" for each in self._run.tidy()), "utf-8")

    def _execute_and_finish(self, executor_plugin: Any, *arguments: Any, **options: Any) -> Any:
        from snakemake.logging import logger

        workflow, run, executor = self._workflow, self._run, executor_plugin.common_settings
        # Snakemake is surprised to find a result in place before its publish rule has run.
        logger.addFilter(lambda line: not _EARLY_RESULT.search(str(line.msg)))
        self._writes = not (executor.dryrun_exec or executor.touch_exec)
        workflow.execution_settings.use_threads = True  # jobs share one cluster, and only wait
        onstart = workflow._onstart

        def start(log: Any) -> None:
            run.get_ready(run.jobs.values())
            if launched.get() or not run.study.config.cluster.is_local:
                admit(workflow.scheduler, self._ranks(), lambda: run.workers.cluster.known_threads)
            if launched.get():
                ours = self._own_jobs() if run.study.is_large else {}
                shortcuts.before_the_jobs(workflow, ours, run.perform)
            onstart(log)

        workflow._onstart = start
        try:
            with shortcuts.throughout(workflow) if launched.get() else nullcontext():
                return self._execute(executor_plugin, *arguments, **options)
        except Exception:
            if run.is_held and not (run.has_stopped or launched.get()):
                run.fail(RunError("Snakemake stopped; its reason is above"))
            raise
        finally:
            if run.is_held and not launched.get() and (status := run.finish()):
                sys.exit(status)

    def _ranks(self) -> dict[Any, Any]:
        """Return the order of Snakemake's jobs. One that publishes comes with its maker."""
        return {each: self._run.rank(ours[0]) for each, ours in self._jobs.items() if ours}

    def _own_jobs(self) -> dict[Any, Job | None]:
        pairs = self._jobs.items()
        return {each: None if each.is_norun else ours[0] for each, ours in pairs if ours}

    def _build_checked_dag(self) -> None:
        dag = self._workflow.dag
        if launched.get():
            shortcuts.before_the_graph(self._workflow, self._run.study.is_large)
        decide = dag.update_needrun

        async def decide_and_check(*arguments: Any, **options: Any) -> None:
            await decide(*arguments, **options)
            if overlooked := self._overlooked(dag):
                dag.forcefiles.update(overlooked)
                await decide()

        dag.update_needrun = decide_and_check
        if self._run.study.goes_ahead and self._writes:
            self._start_as_found(dag)
        with _exit_on_error():
            self._build_dag()

    def _start_as_found(self, dag: Any) -> None:
        """Tell the run of each transmitter's jobs, once the graph has moved on to the next."""
        add, found = dag.update_, list[Job]()

        async def add_and_tell(each: Any, **options: Any) -> None:
            if each.rule.name == "all":  # or it would make a job for every target before any other
                for file in each.unique_input:
                    maker = await dag.update(await dag.file2jobs(file), file, create_inventory=True)
                    options["known_producers"][file] = [maker]
            await add(each, **options)
            if each in self._jobs or not self._meet(dag, each) or each.is_norun:
                return
            for job in self._jobs[each]:
                if found and found[0].transmitter != job.transmitter:
                    self._run.start_early(found)
                    found.clear()
                job.reason = self._run.manifest.reason(job)
                found.append(job)

        dag.update_ = add_and_tell

    def _meet(self, dag: Any, each: Any) -> bool:
        """Note which jobs of ours one of Snakemake's is or publishes. False means a user's."""
        if each in self._jobs:
            return True
        ours = self._id_of(each)
        if not (ours or (each.is_norun and each.output)):
            return False
        needs = [job for maker in dag.job_dependencies(each) for job in self._jobs.get(maker, ())]
        if ours and self._writes:
            self._run.hold()
        if ours and ours.rule.step:
            log, folder = self._run.study.real(each.log[0]), self._work / ours.folder
            job = Job(ours, folder, self._paths(each.input), dict(each.params.items()), log)
            job.digests = self._digests
            job.needs, self._jobs[each] = list(dict.fromkeys(needs)), [job]
        else:
            self._jobs[each] = [] if ours else needs
        return True

    def _overlooked(self, dag: Any) -> list[Any]:
        """Give each job its reason. Return the stale outputs that Snakemake would keep."""
        run = self._run
        outputs: list[Any] = []
        theirs: dict[Job, Any] = {}
        for each in (each for level in dag.toposorted() for each in level):
            if each in self._judged or not self._meet(dag, each):
                continue
            self._judged.add(each)
            if each.is_norun:  # it publishes a result, so to force it is to force its maker
                needs = self._jobs[each]
                run.touched.update(job.name for job in needs if dag.needrun(each))
                for job in needs if dag.reason(each).forced else ():
                    job.reason = job.reason or "forced"
                    outputs += theirs[job].output if job in theirs else ()
            elif not self._jobs[each]:  # it tidies
                outputs += each.output if run.abandoned() and not dag.needrun(each) else ()
            else:
                (job,) = self._jobs[each]
                theirs[job] = each
                self._refuse_terrain_in_the_making(dag, each)
                job.afresh = (
                    each.rule in dag.forcerules
                    or each.output[0] in self._workflow.dag_settings.forcerun
                )
                job.reason, job.is_outdated = (
                    run.manifest.reason(job),
                    run.manifest.is_outdated(job),
                )
                if dag.needrun(each):
                    job.reason = job.reason or ("forced" if job.afresh else str(dag.reason(each)))
                elif job.reason and not any(need.reason for need in job.needs):
                    outputs += each.output
                run.jobs[job.name] = self._by_output[each.output[0]] = job
        return outputs

    def _refuse_terrain_in_the_making(self, dag: Any, job: Any) -> None:
        for maker, files in dag.dependencies[job].items():
            if dag.needrun(maker) and (due := set(files) & set(job.input.get("terrain", ()))):
                raise InputError(f"{min(due)} must be ready before it is read; make it first")

    def _paths(self, inputs: Any) -> dict[str, Any]:
        """Return the inputs that a step takes, each as a path or a list of them."""
        given = self._run.study.given
        named = ((name, value) for name, value in inputs.items() if name != "terrain")
        return {k: given(v) if isinstance(v, str) else list(map(given, v)) for k, v in named}

    def _id_of(self, job: Any) -> JobId | None:
        """Return which of our jobs one of Snakemake's is, or None if it is a user's or publishes.

        A `module` may rename the rules, so each is told once by the folder of its output.
        """
        wildcards = job.wildcards_dict
        if job.rule not in self._rules:
            output = self._run.study.real(job.output[0]) if job.output else Path()
            inside = output.relative_to(self._work) if output.is_relative_to(self._work) else Path()
            scenario = split_name(str(inside))[0]
            ids = (JobId.of(rule, wildcards, scenario) for rule in RULES.values())
            own = (each.rule for each in ids if inside.is_relative_to(each.folder))
            self._rules[job.rule] = next(((rule, scenario) for rule in own), None)
        known = self._rules[job.rule]
        return JobId.of(known[0], wildcards, known[1]) if known else None


@contextmanager
def _exit_on_error() -> Iterator[None]:
    """Give one line and our exit status, in place of Snakemake's traceback."""
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, InputError | RunError):
            cause = cause.__cause__ or cause.__context__
        if cause is None or launched.get():
            raise cause or error from None
        print(f"error: {cause}", file=sys.stderr)
        sys.exit(exit_status(cause))
