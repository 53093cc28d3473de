from ._belief_reliability import BeliefReliability as BeliefReliability
from ._scorecards import write_scorecard as write_scorecard
