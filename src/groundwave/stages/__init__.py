"""The functions that dask workers run for a study. Each stage of the Snakefile has its module.

A step is one call of one of them. It takes a `Workspace`, the files that earlier steps made, and
the frozen settings that it depends on. It writes in the workspace's folder and logs its warnings,
and it may return notes for the run's summary.

A long step shares out its work by being a generator with one `yield`:

    def grid(work, radials) -> InParts:
        tiles = ...                                  # cheap: every helper repeats this
        results = yield make_tile, tiles             # make_tile(tile) for each, in order
        write(work.folder / "coverage.nc", results)  # only the last task gets here

Idle workers run the step as far as the yield, and then make some of the parts. So the function need
not be picklable, though its results must be. No result may depend on who made which part.
"""
