"""Does 20% more demand and generation on the same lines make large blackouts more frequent?"""

from common import compare_sizes, options, save, simulate

from gridfall.visualization.study_figures import frequency_size_figure

if __name__ == "__main__":
    given = options(__doc__, years=1500).parse_args()
    sweep = simulate("higher-loading", "rts96", [{"stress": 1}, {"stress": 1.2}], given)
    compare_sizes(*sweep.points, limits_mwh=(100, 1000))
    save(frequency_size_figure(sweep.points), "higher-loading", given)
