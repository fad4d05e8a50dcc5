"""What the report of a reconstruction of one of Yuen's tables says about the printed averages."""

from mixsim.papers.yuen.averages import printed_costs
from mixsim.papers.yuen.verdicts import norms_sentence, norms_table
from mixsim.study.report.paper import Paper


class Yuen(Paper):
    """The additions of Yuen's paper."""

    printed_costs = staticmethod(printed_costs)
    blocks = staticmethod(norms_table)
    sentence = staticmethod(norms_sentence)
