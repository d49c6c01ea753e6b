"""How long commands take, from the shell's point of view: the median of five."""

from statistics import median

from benchmarks.harness import Scorecard, new_lab, timed


def seconds(*arguments):
    return median(timed(*arguments)[0] for _ in range(5))


def main():
    card = Scorecard()
    with new_lab("tunnel") as lab:
        found = seconds("run", "campaigns/type-s.toml", "--lab", lab, "--simulate")
        card.line(
            f"a simulated single-velocity run, from command to PDF: {found:.1f} s", found < 10
        )
        for arguments in (["--help"], ["status", "--lab", lab]):
            found = seconds(*arguments)
            card.line(f"{arguments[0]}: {found:.2f} s", found <= 0.3)
    card.finish()


if __name__ == "__main__":
    main()
