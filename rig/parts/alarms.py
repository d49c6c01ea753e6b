"""Words by which alarms are told apart.

A trip or an alarm says its cause, and then in a sentence of its own what to do. It has no final
full stop, as it is set into other sentences. Each has its entry in docs/stopped.md.
"""

NOT_CONFIRMED = "not confirmed: "  # starts an alarm about an output that could not be read back
SET_BY_HAND = "a person sets it"  # of a fan that no run can start
