"""Long runs of the test systems: generation alone beside the exact indices, then the full model.

python benchmarks/accuracy.py [generation] [full]
"""

from measuring import run_topics

from gridfall import run_study

GENERATION_ONLY = {
    "line_limits": False,
    "line_failures": False,
    "load_noise": 0,
    "load_step_min": 60,
}
# The tests work these out by convolution.
EXACT = {"rts24": (1176.3, 9.39418, 2.0197), "rts96": (24.26, 0.138914, 0.05296)}
LOSSES = ("eens_mwh", "lole_h", "lolf")


def generation():
    for case, years in (("rts24", 6_000), ("rts96", 12_000)):
        indices = run_study(case, years, workers=None, **GENERATION_ONLY).indices
        for name, exact in zip(LOSSES, EXACT[case], strict=True):
            errors = (indices[name].mean - exact) / indices[name].stderr
            print(
                f"{case}, {years:,} years: {name} {indices[name]}, exact {exact} ({errors:+.1f} σ)"
            )


def full():
    study = run_study("rts24", 3_000, workers=None)
    figures = {name: study.indices[name] for name in (*LOSSES, "alarms", "trips")}
    listed = (f"{name} {value}" for name, value in (figures | study.eens_by_cause).items())
    print(f"rts24, {study.years:,} years: {', '.join(listed)}")


if __name__ == "__main__":
    run_topics(generation, full)
