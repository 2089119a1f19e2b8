"""Asking Dagster's programs whether they still work, as one that hangs does not end."""

import threading
import time
from collections.abc import Callable

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from wetledger.defs.web import ANSWER_WITHIN_S, last_heartbeat

PAUSE_S = 5
# How long a program may be silent, in seconds. It is long at first, as each takes a while to start on a slow disk.
SILENCE_AT_FIRST_S, SILENCE_S = 240, 60
DAEMON_SILENCE_S = 180  # which has a heartbeat only every 30 s


class Monitor:
    """Asks one process, on a thread of its own. It counts questions, so that a machine's sleep is no silence."""

    def __init__(self, answers: Callable[[], bool], silence_s: float) -> None:
        self._answers, self._silence_s = answers, silence_s
        self._stopped = threading.Event()
        self.hangs = False
        threading.Thread(target=self._ask, daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _ask(self) -> None:
        left_s: float = SILENCE_AT_FIRST_S
        while left_s > 0 and not self._stopped.wait(PAUSE_S):
            asked = time.monotonic()
            if self._answers():
                left_s = self._silence_s
            else:
                left_s -= PAUSE_S + min(time.monotonic() - asked, ANSWER_WITHIN_S)
        self.hangs = left_s <= 0


def code_server_answers(target: str) -> bool:
    """Ask by gRPC's own health check."""
    with grpc.insecure_channel(target, [("grpc.enable_http_proxy", 0)]) as channel:
        try:
            question = health_pb2.HealthCheckRequest(service="DagsterApi")
            answer = health_pb2_grpc.HealthStub(channel).Check(question, timeout=ANSWER_WITHIN_S)
        except grpc.RpcError:
            return False
    return bool(answer.status == health_pb2.HealthCheckResponse.SERVING)


class Heartbeats:
    """The daemon answers nothing itself. It records heartbeats, which the UI at `address` tells."""

    def __init__(self, address: str) -> None:
        self._address, self._last = address, time.time()

    def has_a_new_one(self) -> bool:
        try:
            beat = last_heartbeat(self._address)
        except OSError:  # which is the UI's fault
            return True
        is_new, self._last = beat > self._last, max(beat, self._last)
        return is_new
