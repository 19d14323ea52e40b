"""Time the person-year records and the search for a GAM: `python benchmarks/parity.py [case]`."""

from harness import Row, peak_gb, run, timed

from fertutils import data, parity


def records() -> list[Row]:
    seconds = {}
    for women in (19_000, 190_000):
        histories, timings = data.simulate_life_courses(women).histories, []
        for _ in range(5):
            with timed() as timing:
                parity.person_years(histories)
            timings.append(timing.wall)
        seconds[women] = sorted(timings)[2]
    small, large = seconds.values()
    return [
        ("Person-year records, 19,000 simulated women", f"{small:.2f} s (median of 5)", "1 s"),
        (
            "Person-year records, 190,000 simulated women",
            f"{large:.2f} s, {large / small:.1f} times as long",
            "linear growth",
        ),
    ]


def search() -> list[Row]:
    sources = data.load_parity_sources(or_simulate=True)
    years = parity.survey_records(sources.histories)
    with timed() as timing:
        models = sum(len(parity.search(years, order)) for order in range(4))
    measured = f"{timing.wall:.0f} s ({timing.cpu:.0f} s of CPU), {peak_gb():.2f} GB"
    return [
        (
            f"BIC search, four parities, {models} pygam fits, {sources.place}",
            measured,
            "300 s, 4 GB",
        )
    ]


def recovery() -> list[Row]:
    """The simulator's first three seeds, whose five-level origin has no effect."""
    found, rejected = [], []
    with timed() as timing:
        for seed in (1, 2, 3):
            years = parity.survey_records(data.simulate_life_courses(seed=seed).histories)
            for order, truth in parity.TABLE_1.items():
                trail = parity.search(years, order)
                early = parity.chosen(trail[trail["step"] <= 2])
                found.append(parity.parse_terms(early) == parity.parse_terms(truth))
                rejected.append("H" not in parity.chosen(trail))
    measured = (
        f"true time and qualification terms in {sum(found)}, origin rejected in {sum(rejected)}; "
        f"{timing.wall / 3:.0f} s a survey"
    )
    return [(f"BIC search, {len(found)} searches of three simulated surveys", measured, "300 s")]


if __name__ == "__main__":
    run("parity", records, search, recovery)
