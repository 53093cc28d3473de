"""The kinds in this folder, under the name of its entry point."""

from relbound_plugins._providing import plugin

fault_trees = plugin(
    __package__,
    models=[
        (
            "fault-tree",
            "FaultTree",
            "The exact probability of a fault tree's top event, or of an event tree's sequences",
        ),
        (
            "safety-function",
            "SafetyFunction",
            "A safety function of voting subsystems in series, after IEC 61508",
        ),
        (
            "worksheet",
            "Worksheet",
            "A device's failure rates and critical modes, from its FMEDA or FMECA as it was saved",
        ),
    ],
    metrics=[
        (
            "criticality",
            "Criticality",
            "A worksheet's failure modes by criticality, with the places that the data leave open",
        ),
        (
            "safety-integrity-level",
            "SafetyIntegrityLevel",
            "The safety integrity level that a safety function's figures and architecture support",
        ),
    ],
    examples="fault_trees",
)
