"""The `memory` backend: the same nodes and channel, in one process."""

from ...nodes.node import Node
from ..emulation.channel import Channel
from ..emulation.plan import Plan
from ..results import RunResult, Transport
from ..trace import open_trace
from .options import Progress
from .stopwatch import Stopwatch


def play(plan: Plan, progress: Progress = lambda slots: None) -> RunResult:
    setup = plan.setup()
    nodes = [Node(number, setup, plan.model) for number in range(plan.model.size)]
    with open_trace(plan) as trace:
        channel = Channel(plan, trace)
        stopwatch = Stopwatch(progress)
        replies = None
        while (requests := channel.advance(replies)) is not None:
            replies = {node: nodes[node].answer(request) for node, request in requests.items()}
            stopwatch.tick(channel.slot)
    return channel.recorder.result("memory", stopwatch.seconds(), Transport())
