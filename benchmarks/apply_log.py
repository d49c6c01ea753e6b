"""`flowrig apply` on a log of one million rows."""

import math

from benchmarks.harness import Scorecard, new_lab, timed

ROWS = 1_000_000


def main():
    card = Scorecard()
    with new_lab("heated") as lab:
        document = timed("run", "campaigns/room.toml", "--lab", lab, "--simulate", "--json")[2]
        with (lab / "log.csv").open("w", encoding="utf-8") as log:
            log.write("time,voltage (V),zero (V),temperature (degC)\n")
            for row in range(ROWS):
                log.write(
                    f"{row},{2.1 + math.sin(row / 500):.5f},1.0021,{21 + row % 50 / 10:.2f}\n"
                )
        certificate = document["certificates"][0]["files"]["json"]
        seconds, memory, result = timed(
            "apply", certificate, lab / "log.csv", "--gas", "CO2 12 %, H2O 10 %", "--json"
        )
    card.line(
        f"{result['rows']} rows in {seconds:.1f} s, {memory:.0f} MB", seconds < 30 and memory < 500
    )
    card.finish()


if __name__ == "__main__":
    main()
