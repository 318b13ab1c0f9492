"""What the clerk remembers of the steps that were accepted, apart from anything Contador says."""

from collections import Counter, defaultdict

from contador.domain.core.events import CommandMeta

CLERK = CommandMeta(actor="clerk", reason="Simulated")


class Notes:
    def __init__(self):
        # For each fact, the positions at which it was stated, and what was said.
        self.statements = defaultdict(list)
        self.exchanges, self.assessments, self.crossed = {}, {}, {}
        self.bounced, self.written_off = set(), Counter()
        self.closings, self.answers = [], {}

    def stated(self, fact, position, value):
        """With no position, it cannot be retracted."""
        if value != self.standing(fact):
            self.statements[fact].append((position, value))

    def standing(self, fact):
        return self.statements[fact][-1][1] if self.statements.get(fact) else None

    def last_import(self, fact):
        return self.statements[fact][-1][0] if self.statements.get(fact) else None

    def retracted(self, fact):
        self.statements[fact].pop()

    def facts(self, kind):
        return [fact for fact in self.statements if fact[0] == kind]
