"""One TCP connection: what it may send, and what it must have shown before a request is served."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator
from typing import Any

from asyncua import ua
from asyncua.common.connection import TransportLimits
from asyncua.common.utils import Buffer, ServiceError
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua import ua_binary

from hmi.addresses import host_and_port
from hmi.asyncua_adapter import limits
from hmi.asyncua_adapter.decoding import LimitedBuffer
from hmi.asyncua_adapter.handlers import Channel
from hmi.asyncua_adapter.lateness import Lateness
from hmi.asyncua_adapter.session import Session, Shared
from hmi.asyncua_adapter.status_codes import CODES, Bad, status

_HEADER_BYTES = 8
_LINGER_S = 1.0
_ERROR: Any = ua.MessageType.Error


def _requests(*services: str) -> set[ua.NodeId]:
    return {
        ua.NodeId(getattr(ua.ObjectIds, f"{name}Request_Encoding_DefaultBinary"))
        for name in services
    }


_WITHOUT_SESSION = _requests("GetEndpoints", "FindServers", "CloseSecureChannel")
_NEVER = _requests(
    *("RegisterServer", "RegisterServer2"),
    *("AddNodes", "DeleteNodes", "AddReferences", "DeleteReferences"),
)
(_CREATE,), (_ACTIVATE,) = _requests("CreateSession"), _requests("ActivateSession")

_log = logging.getLogger("mekik")


class Connection(UaProcessor):
    """It has at most one session, and serves one request at a time."""

    session: Session | None

    def __init__(self, shared: Shared, policies: list[Any], writer: asyncio.StreamWriter) -> None:
        chunk, chunks = limits.CHUNK_BYTES[1], 1 + limits.MESSAGE_BYTES // limits.CHUNK_BYTES[0]
        sizes = TransportLimits(chunk, chunk, chunks, limits.MESSAGE_BYTES)
        super().__init__(shared.server, writer.transport, sizes)
        self._connection.set_policy_factories(policies)
        self._shared = shared
        self._lateness = Lateness()
        self._said_all = False

    @property
    def logged_in(self) -> bool:
        return bool(self.session and self.session.logged_in)

    @property
    def closing(self) -> bool:
        return self._said_all or bool(self._transport.is_closing())

    def hang_up(self) -> None:
        self._transport.abort()

    def complain(self, code: int) -> None:
        """Tell the client why the connection is about to end."""
        if not self.closing:
            error = ua.ErrorMessage(status(code), ua.String(status(code).name))
            self._transport.write(ua_binary.uatcp_to_binary(_ERROR, error))

    async def serve(self, reader: asyncio.StreamReader) -> None:
        try:
            while await self._serve_chunk(reader):
                pass
        except (ConnectionError, asyncio.IncompleteReadError):
            pass
        except TimeoutError:
            self.complain(CODES.BadTimeout)
        except Bad as bad:
            self.complain(bad.status.value)
        except Exception:  # asyncua raises many sorts, for a wrong signature, policy or header
            self.complain(CODES.BadSecurityChecksFailed)
        self._said_all = True
        try:
            if self.session:
                await self.session.end("its connection was lost", hang_up=False)
            # Closing with data unread would reset the connection, and lose the complaint.
            with contextlib.suppress(OSError):
                self._transport.write_eof()
                async with asyncio.timeout(_LINGER_S):
                    while await reader.read(limits.CHUNK_BYTES[1]):
                        pass
        finally:
            self.hang_up()

    def send_response(
        self,
        requesthandle: int,
        seqhdr: Any,
        response: Any,
        msgtype: Any = ua.MessageType.SecureMessage,
    ) -> None:
        response.ResponseHeader.RequestHandle = requesthandle
        if len(body := ua_binary.struct_to_binary(response)) > limits.MESSAGE_BYTES:
            fault = ua.ServiceFault(ResponseHeader=response.ResponseHeader)
            fault.ResponseHeader.ServiceResult = status(CODES.BadResponseTooLarge)
            body = ua_binary.struct_to_binary(fault)
        if self._transport.get_write_buffer_size() > limits.UNREAD_BYTES:
            self.hang_up()
        if not self.closing:
            self._transport.write(
                self._connection.message_to_binary(body, msgtype, seqhdr.RequestId)
            )

    async def _serve_chunk(self, reader: asyncio.StreamReader) -> bool:
        """asyncua would wait for all of a chunk before it looks at its size."""
        await asyncio.sleep(0)  # or a client with much to ask would hold up all the others
        async with asyncio.timeout(None if self.logged_in else limits.LOG_IN_S):
            start = await reader.readexactly(_HEADER_BYTES)
            size = int.from_bytes(start[4:], "little")
            most = limits.CHUNK_BYTES[1]
            if not self.logged_in:
                most = limits.STRANGERS_MESSAGE_BYTES - self._connection._incoming_size
            if not _HEADER_BYTES < size <= most:
                raise Bad(CODES.BadTcpMessageTooLarge)
            chunk = Buffer(start + await reader.readexactly(size - _HEADER_BYTES))
        header = ua_binary.header_from_binary(chunk)
        if self.closing or not await UaProcessor.process(self, header, chunk):
            return False
        if self._limits.max_send_buffer < limits.CHUNK_BYTES[0]:
            raise Bad(CODES.BadTcpNotEnoughResources)
        return True

    async def process_message(self, seqhdr: Any, body: Buffer) -> bool:
        fields = limits.FIELDS if self.logged_in else limits.STRANGERS_FIELDS
        return bool(await UaProcessor.process_message(self, seqhdr, LimitedBuffer(body, [fields])))

    async def _process_message(
        self, typeid: ua.NodeId, requesthdr: Any, seqhdr: Any, body: Buffer
    ) -> bool:
        try:
            await self._guard(typeid, requesthdr, body.copy())
            if typeid == _CREATE:
                return await self._create_session(requesthdr, seqhdr, body)
            return bool(await UaProcessor._process_message(self, typeid, requesthdr, seqhdr, body))
        except (ServiceError, ua.UaStatusCodeError):
            raise
        except Exception as error:
            if self.logged_in:
                _log.warning("OPC UA: a request from %s failed: %.200r", self._address, error)
            raise Bad(CODES.BadDecodingError) from None

    async def _guard(self, typeid: ua.NodeId, header: ua.RequestHeader, body: Buffer) -> None:
        session = self.session
        if typeid in _NEVER:
            raise Bad(CODES.BadServiceUnsupported)
        late_s = self._lateness.of(header.Timestamp.timestamp(), time.monotonic())
        if typeid == _CREATE or typeid in _WITHOUT_SESSION:
            return
        if session is None or session.closed or header.AuthenticationToken != session.auth_token:
            raise Bad(CODES.BadSessionIdInvalid)
        session.late_s = late_s
        if typeid == _ACTIVATE:
            params = ua_binary.struct_from_binary(ua.ActivateSessionParameters, body)
            await session.log_in(params.UserIdentityToken)

    async def _create_session(self, header: ua.RequestHeader, seqhdr: Any, body: Buffer) -> bool:
        """asyncua's own lets a second session on a connection act as the first."""
        params = ua_binary.struct_from_binary(ua.CreateSessionParameters, body)
        policy = self._connection.security_policy
        encrypted = policy.Mode == ua.MessageSecurityMode.SignAndEncrypt
        uri = params.ClientDescription.ApplicationUri or ""
        channel = Channel(self._address, policy.peer_certificate if encrypted else None, uri)
        await self._shared.application.admit(channel)
        if self.logged_in:
            raise Bad(CODES.BadTooManySessions)
        if not params.RequestedSessionTimeout > 0:  # NaN too
            params.RequestedSessionTimeout = ua.Double(limits.SESSION_TIMEOUT_MS[1])
        self.session = Session(self._shared, channel, self.hang_up)
        result = await self.session.create_session(params, self.sockname)
        result.MaxRequestMessageSize = ua.UInt32(limits.MESSAGE_BYTES)
        result.ServerCertificate = policy.host_certificate
        proof = (policy.peer_certificate or b"") + (params.ClientNonce or b"")
        result.ServerSignature.Signature = policy.asymmetric_cryptography.signature(proof)
        result.ServerSignature.Algorithm = policy.AsymmetricSignatureURI
        self.send_response(
            header.RequestHandle, seqhdr, ua.CreateSessionResponse(Parameters=result)
        )
        return True

    @property
    def _address(self) -> str:
        return host_and_port(*self.name[:2]) if self.name else "an unknown address"


class Listener:
    """The stranger that has waited longest makes room for a new one, so none can block the way."""

    def __init__(self, shared: Shared, policies: list[Any]) -> None:
        self._shared = shared
        self._policies = policies
        self._serving: dict[Connection, asyncio.Task[Any]] = {}

    @contextlib.asynccontextmanager
    async def listening(self, host: str, port: int) -> AsyncIterator[None]:
        server = await asyncio.start_server(self._serve, host, port)
        try:
            yield
        finally:
            server.close()
            for connection in list(self._serving):
                if connection.session:
                    await connection.session.end("mekik ended", hang_up=False)
                connection.hang_up()
            if self._serving:
                await asyncio.wait(self._serving.values())

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        strangers = [c for c in self._serving if not (c.logged_in or c.closing)]
        if len(strangers) >= limits.STRANGERS:
            strangers[0].complain(CODES.BadTcpServerTooBusy)
            strangers[0].hang_up()
        connection = Connection(self._shared, self._policies, writer)
        task = asyncio.current_task()
        assert task
        self._serving[connection] = task
        try:
            await connection.serve(reader)
        finally:
            del self._serving[connection]
