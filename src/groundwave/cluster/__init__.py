"""A dask cluster, wherever it is. The way in is `client.Cluster`, which starts it on first use.

`local`, `existing` and `slurm` are the three places that it can be, and each gives a
`connection.Connection`. Nothing here knows what the tasks are.
"""
