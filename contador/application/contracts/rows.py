"""Makes contracts agree with the rows that state them, and says what a row left as it was."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from contador.application.contracts.batch import ContractBatch
from contador.application.contracts.matching import RowMatcher, stated_in
from contador.application.contracts.results import ContractsRecorded
from contador.domain.contracts.accounts import Contract, ContractRequest, ContractRow
from contador.domain.core.errors import Conflict, Invalid, ReasonRequired, blaming
from contador.domain.core.messages import message


@dataclass(slots=True)
class _Statement:
    """What a file says of one contract. `waiting` are its rows that lie beyond the end."""

    rows: list[ContractRow] = field(default_factory=list)
    waiting: list[ContractRow] = field(default_factory=list)
    last_index: int = 0
    last_changes_it: bool = False
    changes_it: bool = False

    @property
    def gives_end(self) -> bool:
        return any(row.request.until for row in self.rows)


class RowRecorder:
    def __init__(self, batch: ContractBatch, rows: Sequence[ContractRow], only_open: bool) -> None:
        self._batch, self._rows, self._only_open = batch, rows, only_open
        self._matcher, self._result = RowMatcher(batch, rows), ContractsRecorded([])
        self._statements: dict[str, _Statement] = {}
        # For each account and meter, the contract of its latest row so far.
        self._latest: dict[tuple[str, str], str] = {}

    def record(self) -> ContractsRecorded:
        batch, rows = self._batch, self._rows
        batch.load(row.request.account for row in rows)
        batch.assignments.load(row.request.meter for row in rows)
        seen: dict[object, ContractRequest] = {}
        for index, row in sorted(enumerate(rows), key=lambda pair: pair[1].request.start):
            request = row.request
            with blaming(row=index):
                key = (request.account, request.meter, request.start)
                if seen.setdefault(key, request) != request:
                    raise Invalid("contracts.contradicts_earlier_row")
                self._record(index, row)
        batch.settle({name: said.last_index for name, said in self._statements.items()})
        for name, statement in self._statements.items():
            if batch.stands(name):
                with blaming(row=statement.last_index):
                    self._read_blank_end(batch.contract(name), statement)
                self._say_what_stays(batch.contract(name), statement)
        return self._result.explained_by(batch.finish())

    def _record(self, index: int, row: ContractRow) -> None:
        batch, request = self._batch, row.request
        batch.check_customer(request)
        if request.until and request.until <= request.start:
            raise Invalid("contracts.until_not_after_from", start=request.start, field="until")
        before = self._contract_for(row)
        contract = before or self._open(row)
        statement = self._statements.setdefault(contract.id, _Statement())
        if before:
            contract = self._restate(contract, row, statement)
        contract = self._end(contract, row)
        statement.rows.append(row)
        statement.last_index, statement.last_changes_it = index, contract is not before
        statement.changes_it |= statement.last_changes_it
        self._latest[request.account, request.meter] = contract.id
        batch.customers.add(batch.account(request.account).customer, request.details)
        self._result.contracts.append(contract.id)

    def _contract_for(self, row: ContractRow) -> Contract | None:
        request = row.request
        if self._only_open:
            account = self._batch.account(request.account)
            held = account.contract_on(request.meter, request.start)
            held = held or account.first_contract_within(
                request.meter, request.start, request.until
            )
            if held:
                raise Conflict(
                    "contracts.already_open", meter=held.meter, contract=held.id, field="meter"
                )
            return None
        latest = self._latest.get((request.account, request.meter))
        continued = None
        if latest and not self._statements[latest].gives_end:
            continued = self._batch.contract(latest)
        return self._matcher.contract_for(row, continued)

    def _open(self, row: ContractRow) -> Contract:
        batch, voided_ones = self._batch, self._matcher.voided_for(row)
        for voided in voided_ones:
            same = self._matcher.repeats(row, voided) and row.request.until in (None, voided.until)
            if same and not (batch.reason or self._only_open):
                raise ReasonRequired("contracts.voided_needs_reason", contract=voided.id)
        contract = batch.open(row.request)
        self._result.opened += 1
        batch.notices += [
            message("contracts.voided_reopened", contract=contract.id, voided=voided.id)
            for voided in voided_ones
        ]
        return contract

    def _restate(self, contract: Contract, row: ContractRow, statement: _Statement) -> Contract:
        request = row.request
        if contract.timezone != request.timezone:
            raise Conflict(
                "contracts.timezone_fixed",
                contract=contract.id,
                timezone=contract.timezone,
                field="timezone",
            )
        if contract.meter != request.meter:
            self._batch.notices.append(
                message(
                    "contracts.row_names_former_meter",
                    contract=contract.id,
                    former=request.meter,
                    meter=contract.meter,
                )
            )
        if not contract.until or request.start < contract.until:
            return self._change(contract, row)
        # A row that is left out is checked like any other.
        self._batch.agreements.restated(contract, request.start, stated_in(row), row.blank)
        statement.waiting.append(row)
        if not request.until:
            return contract
        return self._catch_up(self._end(contract, row), statement)

    def _change(self, contract: Contract, row: ContractRow) -> Contract:
        changed = self._batch.change(contract, row.request.start, stated_in(row), row.blank)
        self._result.changed += changed is not contract
        return changed

    def _end(self, contract: Contract, row: ContractRow) -> Contract:
        until = row.request.until
        ended = self._batch.end(contract, until) if until else contract
        self._result.ended += ended is not contract
        return ended

    def _catch_up(self, contract: Contract, statement: _Statement) -> Contract:
        """Take the rows that lay beyond an end which has now moved past them."""
        while statement.waiting:
            contract = self._change(contract, statement.waiting.pop(0))
        return contract

    def _read_blank_end(self, contract: Contract, statement: _Statement) -> None:
        """An empty `until` cancels an end only where it can mean nothing else."""
        batch, last, until = self._batch, statement.rows[-1], contract.until
        if not until or "until" not in last.blank or statement.gives_end:
            return
        following = [
            held.contract
            for held in batch.assignments.tenancies_of(contract).during(until, None)
            if contract.vacancy or not held.vacancy
        ]
        if following:
            batch.notices.append(
                message(
                    "contracts.end_stays_for_next",
                    contract=contract.id,
                    until=until,
                    next=following[0],
                )
            )
        elif not batch.reason or self._changes_more(contract, statement):
            batch.notices.append(message("contracts.end_stays", contract=contract.id, until=until))
        else:
            self._catch_up(batch.redate(contract, contract.start, None), statement)
            batch.settle()
            statement.changes_it = True
            self._result.ends_cancelled += 1

    def _changes_more(self, contract: Contract, statement: _Statement) -> bool:
        """Whether a contract's last row changes anything but its end."""
        batch, last = self._batch, statement.rows[-1]
        day, customer = last.request.start, batch.account(contract.account).customer
        restated = batch.agreements.restated(contract, day, stated_in(last), last.blank)
        return (
            statement.last_changes_it
            or restated != contract.nearest_agreement(day)
            or batch.customers.would_change(customer, last.request.details)
        )

    def _say_what_stays(self, contract: Contract, statement: _Statement) -> None:
        self._batch.notices += [
            message(
                "contracts.row_beyond_end",
                contract=contract.id,
                day=row.request.start,
                until=contract.until,
            )
            for row in statement.waiting
        ]
        first = statement.rows[0].request.start
        if not statement.changes_it and first > contract.start and contract.covers(first):
            self._batch.notices.append(
                message(
                    "contracts.start_stays", contract=contract.id, day=first, start=contract.start
                )
            )
