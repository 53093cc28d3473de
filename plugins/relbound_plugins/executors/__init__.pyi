from ._executors import Dask, InProcess, Processes

__all__ = ["Dask", "InProcess", "Processes"]
