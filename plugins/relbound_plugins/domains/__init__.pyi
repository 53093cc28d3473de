from . import (
    belief as belief,
    fault_trees as fault_trees,
    grids as grids,
    influence as influence,
    lifetimes as lifetimes,
    markov as markov,
    repairable as repairable,
    structures as structures,
    systems as systems,
)
