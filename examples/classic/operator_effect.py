"""Does an operator who responds in 15 minutes prevent mainly the large blackouts?"""

from pathlib import Path

from common import compare_sizes, options, save, simulate

from gridfall.visualization.study_figures import frequency_size_figure

if __name__ == "__main__":
    parser = options(__doc__, years=1500)
    parser.add_argument("case", nargs="?", default="rts96", help="a name, file or folder (rts96)")
    parser.add_argument("--stress", type=float, help="1.2 for rts96, else 1")
    parser.add_argument("--relay", default="threshold", choices=("threshold", "delayed"))
    given = parser.parse_args()
    stress = given.stress or (1.2 if given.case == "rts96" else 1)
    name = f"operator-{Path(given.case).resolve().stem}-{stress:g}-{given.relay}"
    points = [{"operator": False}, {"operator": True}]
    settings = {"stress": stress, "relay": given.relay, "response_min": 15}
    sweep = simulate(name, given.case, points, given, **settings)
    compare_sizes(*sweep.points, limits_mwh=(100, 1000))
    save(frequency_size_figure(sweep.points), name, given)
