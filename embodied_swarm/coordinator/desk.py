"""Answers the requests that come as text from the network: each of them, and each only once."""

from __future__ import annotations

import re
from collections import OrderedDict
from dataclasses import dataclass, replace
from typing import Literal

from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.mission.document import Node
from embodied_swarm.mission.job_text import MAX_LENGTH, cause_of, parse_request
from embodied_swarm.protocol.messages import JobReport
from embodied_swarm.settings import Invalid
from embodied_swarm.text import MissionError

Topic = Literal["submit", "cancel", "request"]

MOST_WAITING = 200
"""Requests that may wait to be read."""
_REMEMBERED = 2000
"""Answers that are given again if their requests are."""
_ID = re.compile(r"""\s*\{?\s*["']?id["']?\s*:\s*["']?([\w.-]{1,64})""", re.ASCII)
"""Finds the id of a request that is refused unread, if that is its first key."""


@dataclass(frozen=True)
class Reply:
    to: Topic
    id: str
    """That of the request. Empty if it had none."""
    accepted: bool
    reason: str = ""
    job: JobReport | None = None


class Desk:
    """Reading a request may take a tenth of a second, so the host chooses when that is done."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator
        self._waiting: list[tuple[Topic, str]] = []
        self._answers: OrderedDict[int, Reply] = OrderedDict()

    @property
    def has_work(self) -> bool:
        return bool(self._waiting)

    def take(self, topic: Topic, text: str) -> Reply | None:
        """Returns the reply, unless the request must wait to be read. This takes no time."""
        if topic == "cancel":
            return self._cancel(text[:200].strip())
        name = _first_id(text)
        if len(text) > MAX_LENGTH:
            return Reply(topic, name, False, f"it is longer than {MAX_LENGTH:,} characters")
        if answer := self._answers.get(hash((topic, text))):
            return self._renewed(answer)
        if name and (topic, text) in self._waiting:
            return None
        if len(self._waiting) < MOST_WAITING:
            self._waiting.append((topic, text))
            return None
        if topic == "submit" and (job := self._coordinator.job(name)):
            return Reply(topic, name, True, job=job)
        busy = f"the coordinator is busy: {MOST_WAITING} requests are waiting to be read"
        return self._note(text, Reply(topic, name, False, busy))

    def answer_next(self) -> Reply:
        topic, text = self._waiting.pop(0)
        if answer := self._answers.get(hash((topic, text))):
            return self._renewed(answer)
        name = _first_id(text)
        try:
            name, job, body = _open(parse_request(text), "step" if topic == "submit" else "request")
            reply = Reply(topic, name, True, job=self._serve(topic, name, job, body))
        except (Invalid, MissionError) as refusal:
            reply = Reply(topic, name, False, cause_of(refusal)[:500])
        return self._note(text, reply)

    def _serve(self, topic: Topic, name: str, job: str, body: Node | None) -> JobReport | None:
        coordinator = self._coordinator
        if body is None:
            if (report := coordinator.job(name)) is None:
                raise Invalid(f"no job has the id '{name}'")
            return report
        if topic == "submit":
            return coordinator.submit(body, name)
        coordinator.request(body.flow(), job)
        return None

    def _cancel(self, name: str) -> Reply:
        try:
            return Reply("cancel", name, True, job=self._coordinator.cancel(name))
        except Invalid as refusal:
            return Reply("cancel", name, False, str(refusal))

    def _note(self, text: str, reply: Reply) -> Reply:
        if reply.id:
            self._answers[hash((reply.to, text))] = reply
            if len(self._answers) > _REMEMBERED:
                self._answers.popitem(last=False)
        return reply

    def _renewed(self, reply: Reply) -> Reply:
        return replace(reply, job=reply.job and (self._coordinator.job(reply.job.id) or reply.job))


def _first_id(text: str) -> str:
    return found[1] if (found := _ID.match(text[:200])) else ""


def _open(node: Node, key: str) -> tuple[str, str, Node | None]:
    """The id, the job that it is for, and the body under `key`. A request may be its body alone.
    One for a step that has only an id asks how that job stands."""
    entries = node.value if isinstance(node.value, dict) else {}
    labels = {"id"} if key == "step" else {"id", "job"}
    is_question = key == "step" and entries.keys() == labels
    if not (is_question or (key in entries and entries.keys() <= {key, *labels})):
        return "", "", node
    name, job = (entries[each].value if each in entries else "" for each in ("id", "job"))
    if not (isinstance(name, str) and isinstance(job, str)) or len(name) > 64:
        raise Invalid("an id is a word of up to 64 characters")
    return name, job, entries.get(key)
