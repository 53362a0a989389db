"""Only the server of `processes` imports this, so that what it forks has the compiled code."""

from gridfall import run_study
from tests.studies.cases import frail

run_study(frail(), 5)
