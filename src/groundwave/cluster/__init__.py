"""A dask cluster, wherever it is. The way in is `client.Cluster`, which starts and watches it.

`local`, `existing` and `slurm` are the three places that it can be, and each gives a
`connection.Connection`. `batching` sends many small problems as few tasks. Nothing here knows what
the tasks are.
"""
