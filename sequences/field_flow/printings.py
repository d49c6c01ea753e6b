"""The two printings of Method 2, and where each says what about a traverse."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Printing:
    title: str
    method: str  # as it stands before a clause
    gauge: str
    back_purge: str
    static_pressure: str
    leak_check: str
    dry_air: str
    one_velocity: str
    slow_flow_error: str  # of a coefficient from one velocity
    small_duct: str

    def cite(self, clause: str) -> str:
        return f"{self.method} {clause}"


CALIFORNIAN = Printing(
    title="Stack gas velocity and flow, by California Air Resources Board Method 2",
    method="Method 2",
    gauge="§2.2",
    back_purge="§2.1",
    static_pressure="§2.4",
    leak_check="§3.3",
    dry_air="§3.6",
    one_velocity="§4.1.2.3",
    slow_flow_error="±5 to 6 %",
    small_duct="§4.1.6.1.2",
)
FEDERAL = Printing(
    title="Stack gas velocity and flow, by US EPA Method 2 (40 CFR Part 60, Appendix A)",
    method="EPA Method 2",
    gauge="§6.2",
    back_purge="§6.1.2",
    static_pressure="§6.4",
    leak_check="§8.3",
    dry_air="§8.6",
    one_velocity="§10.1.2.3",
    slow_flow_error="±6 %",
    small_duct="§10.1.5.1.2",
)
