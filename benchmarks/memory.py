"""Peak memory of the heated overnight.toml, and of the same jobs ten times over."""

from benchmarks.harness import Scorecard, new_lab, timed


def overnight(repeats):
    with new_lab("heated") as lab:
        path = lab / "campaigns" / "overnight.toml"
        head, mark, jobs = path.read_text(encoding="utf-8").partition("[[job]]")
        path.write_text(head + (mark + jobs) * repeats, encoding="utf-8")
        seconds, memory, document = timed(
            "run", path, "--lab", lab, "--simulate", "--unattended", "--json"
        )
    return document["run"]["rig_time_s"], seconds, memory


def main():
    card = Scorecard()
    (night, quick, small), (long, slow, large) = overnight(1), overnight(10)
    card.line(
        f"{night / 3600:.1f} h in {quick:.1f} s: {night / quick:.0f} times real time",
        night / quick >= 1500,
    )
    card.line(f"its peak memory: {small:.0f} MB", small < 300)
    card.line(
        f"{long / 3600:.0f} h: {large:.0f} MB, {large / small - 1:+.0%}", large <= 1.2 * small
    )
    ratio = (slow / long) / (quick / night)
    card.line(
        f"{long / 3600:.0f} h in {slow:.0f} s: {ratio:.2f} times as long for each rig hour",
        ratio <= 1.1,
    )
    card.finish()


if __name__ == "__main__":
    main()
