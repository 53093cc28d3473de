from ._executors import Dask as Dask, InProcess as InProcess, Processes as Processes
