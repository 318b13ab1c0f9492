"""One connection to meters. It only ever reads."""

import asyncio
import logging

from pymodbus import FramerType, ModbusException
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient

from contador.adapters.modbus.settings import ModbusLine, PollTarget
from contador.domain.core.errors import ContadorError

FRAMERS = {"tcp": FramerType.SOCKET, "rtu": FramerType.RTU, "ascii": FramerType.ASCII}
_ILLEGAL_ADDRESS = 2

# The collector says once that a meter has stopped answering; pymodbus would say it at every poll.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class NoAnswer(ContadorError):
    """A meter gave nothing that can be used. The collector says so, and goes on."""


class ModbusConnection:
    def __init__(self, line: ModbusLine, timeout_seconds: float) -> None:
        self._line, self._timeout = line, timeout_seconds
        self._client: ModbusBaseClient | None = None
        self._may_answer_late: set[int] = set()

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    async def poll(self, target: PollTarget) -> dict[str, int]:
        words: dict[int, int] = {}
        for request in target.device.requests:
            words |= await self.read(target, request)
        if values := target.device.values(words, target.factors):
            return values
        raise NoAnswer("monitoring.no_answer.no_registers")

    async def read(self, target: PollTarget, addresses: range) -> dict[int, int]:
        """Words by their address. There are none if the meter does not have those registers."""
        try:
            if target.unit in self._may_answer_late:
                # These frames do not say which request they answer, and a serial line outlives
                # its connection. So one answer is thrown away, and any other is left to arrive.
                await self._ask(target, addresses)
                await asyncio.sleep(self._timeout / 2)
                self._may_answer_late.remove(target.unit)
            return await self._ask(target, addresses)
        except NoAnswer:
            self.close()
            if self._line.framing != "tcp":
                self._may_answer_late.add(target.unit)
            raise

    async def _ask(self, target: PollTarget, addresses: range) -> dict[int, int]:
        client = await self._connected()
        holding = target.device.function == 3
        read = client.read_holding_registers if holding else client.read_input_registers
        try:
            reply = await read(addresses.start, count=len(addresses), device_id=target.unit)
        except (ModbusException, OSError):
            raise NoAnswer("monitoring.no_answer.timeout", seconds=f"{self._timeout:g}") from None
        if reply.isError():
            if reply.exception_code == _ILLEGAL_ADDRESS:
                return {}
            raise NoAnswer("monitoring.no_answer.exception", number=reply.exception_code)
        if len(reply.registers) != len(addresses):
            raise NoAnswer(
                "monitoring.no_answer.wrong_length", sent=len(reply.registers), asked=len(addresses)
            )
        return dict(zip(addresses, reply.registers, strict=True))

    async def _connected(self) -> ModbusBaseClient:
        if self._client and self._client.connected:
            return self._client
        self.close()
        self._client = client = self._new_client()
        try:
            connected = await client.connect()
        except Exception:  # A port that refuses its settings raises what its platform does.
            connected = False
        if not connected:
            raise NoAnswer("monitoring.no_answer.unreachable", line=str(self._line))
        return client

    def _new_client(self) -> ModbusBaseClient:
        line, framer = self._line, FRAMERS[self._line.framing]
        if line.port is not None:
            return AsyncModbusTcpClient(
                line.target,
                port=line.port,
                framer=framer,
                timeout=self._timeout,
                retries=0,
                reconnect_delay=0,
            )
        bits, parity, stop_bits = list(line.format)
        return AsyncModbusSerialClient(
            line.target,
            baudrate=line.baud,
            bytesize=int(bits),
            parity=parity,
            stopbits=int(stop_bits),
            framer=framer,
            timeout=self._timeout,
            retries=0,
            reconnect_delay=0,
        )
