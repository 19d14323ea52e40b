"""Time the integrated parity model: `python benchmarks/pooling.py`."""

from harness import Row, peak_gb, run, timed

from fertutils import data, parity
from fertutils.parity.pooling.fast import likelihood, transport
from fertutils.sampling import convergence


def integrated() -> list[Row]:
    sources = data.load_parity_sources(or_simulate=True)
    records = parity.survey_records(sources.histories)
    register = parity.cut_register(sources.register, first_cohort=records["cohort"].min())
    register = parity.usable_cells(register)[0]
    with timed() as first:
        parity.fit(records, register, 0, draft=True)
    rows = [("Integrated model: compilation and a draft fit", f"{first.wall:.0f} s", "")]

    for number in range(4):
        with timed() as full:
            fit = parity.fit(records, register, number)
        table = convergence.diagnostics(fit)
        mixing = f"R-hat {table['r_hat'].max():.3f}, effective size {table['ess_bulk'].min():,.0f}"
        verdict = "NOT converged" if convergence.shortfalls(fit) else "converged"
        rows.append(
            (
                f"Integrated model at 1:1, parity {number}, Table 1's terms, {sources.place}",
                f"{full.wall:.0f} s ({full.cpu:.0f} s of CPU; {verdict}: {mixing})",
                "180 s",
            )
        )

    with timed() as swept:
        parity.sweep(records, register, draft=True, seed=2)
    kernels = (likelihood.log_likelihood, transport.to_model)
    compilations = max(len(kernel.signatures) for kernel in kernels)
    return [
        *rows,
        ("A draft sweep of six ratios and four parities", f"{swept.wall:.0f} s", ""),
        ("Compilations for all these fits", str(compilations), "1"),
        ("Peak memory of all these fits", f"{peak_gb():.2f} GB", "4 GB"),
    ]


if __name__ == "__main__":
    run("pooling", integrated)
