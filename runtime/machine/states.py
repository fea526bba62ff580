"""The states that every machine has."""

# fmt: off
LIFECYCLE = (
    ("starting",                "devices_up", "disabled"),
    ("disabled",                "enable",     "enabling"),
    ("enabling",                "powered",    "ready"),
    ("ready",                   "start",      "busy"),
    ("busy",                    "halt",       "stopping"),
    ("busy stopping",           "at_rest",    "ready"),
    ("enabling ready",          "disable",    "disabling"),
    ("disabling",               "unpowered",  "disabled"),
    ("starting disabled enabling ready busy stopping disabling", "trip", "tripping"),
    ("tripping",                "unpowered",  "fault"),
    ("fault",                   "reset",      "resetting"),
    ("resetting",               "cleared",    "disabled"),
    ("resetting",               "give_up",    "fault"),
)
# fmt: on

REMEDIES = {
    "starting": "wait until its devices are set up",
    "disabled": "send enable first",
    "enabling": "wait until it is ready",
    "ready": "send disable first",
    "busy": "wait, or send stop",
    "stopping": "wait until it is at rest",
    "disabling": "wait until it is disabled",
    "tripping": "wait until it has stopped, then send reset",
    "fault": "remove the cause and send reset",
    "resetting": "wait for the reset to end",
}
"""What to do about a command that this state refuses."""
