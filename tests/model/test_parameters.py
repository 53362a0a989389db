import pytest

from gridfall import GridModel, InputError
from gridfall.model.parameters import Parameters, describe


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"respons_min": 3}, "Did you mean 'response_min'"),
        ({"stress": -1}, "stress=-1 is not allowed. Give a number from 0 up to 100"),
        ({"stress": "nan"}, "stress=nan"),
        ({"stress": True}, "stress=True"),
        ({"operator": "perhaps"}, "true or false"),
        ({"relay": "fast"}, "threshold"),
        ({"trip_min": 1.5}, "trip_min=1.5 is above trip_max=1.4"),
        ({"response_min.1": -2}, r"response_min.1=-2 .* from 0"),
        ({"response_min.9": 2}, "Unknown zone '9'"),
        ({"stress.1": 2}, "only contact_min and response_min"),
        ({"restoration_stages": "5:10"}, "start at minute 0"),
        ({"restoration_stages": "0:10 fast"}, "MINUTE:RATE"),
        ({"hours": 0}, "hours=0"),
        ({"run_seed": 1.5}, "whole number"),
    ],
)
def test_bad_values_get_what_would_be_right(given, message):
    with pytest.raises(InputError, match=message):
        GridModel("rts24", **given)


def test_text_and_zones_survive_a_round_trip():
    parameters = Parameters.parse({"operator": "false", "response_min": {"2": "30"}, "stress": "2"})
    assert parameters.changed() == {"stress": 2, "operator": False, "response_min.2": 30}
    assert [parameters.in_zone("response_min", zone) for zone in "12"] == [15, 30]
    assert Parameters.parse(parameters.to_dict()) == parameters


def test_every_parameter_is_described():
    assert [row.name for row in describe()] == list(Parameters().to_dict())


def test_settings_that_were_read_before_are_still_checked():
    assert Parameters.parse({"stress": 1}).stress == Parameters.parse({"stress": 1}).stress == 1
    with pytest.raises(InputError, match="stress=True"):  # although True == 1
        Parameters.parse({"stress": True})
