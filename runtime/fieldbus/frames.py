"""CAN frames as the cycle sees them, and the identifiers of CiA 301."""

Frame = tuple[int, bytes]
"""An identifier and its data."""

NMT = 0x000
SYNC = 0x080
EMCY = 0x080
TPDO = (0x180, 0x280, 0x380, 0x480)
RPDO = (0x200, 0x300, 0x400, 0x500)
SDO_REPLY = 0x580
SDO_REQUEST = 0x600
HEARTBEAT = 0x700

REMOTE = 0x800
"""Added to an identifier, it makes a remote request for that frame."""
SYNC_SENT = 0x1000
"""Stands among the received frames: those before it came before this cycle's SYNC."""

# Trouble with the bus enters the cycle as frames too, with identifiers that no real frame has.
ERROR_FLAG = 0x2000_0000
"""Marks an error frame. The low bits are its class, as in Linux's can/error.h."""
PORT_FAILED = 0x4000_0000
"""The interface refused to send or to receive. The data is its message."""

NMT_START = 0x01
NMT_STOP = 0x02
NMT_PRE_OPERATIONAL = 0x80
NMT_RESET_NODE = 0x81
NMT_RESET_COMMUNICATION = 0x82

BOOT_UP = 0x00
STOPPED = 0x04
OPERATIONAL = 0x05
PRE_OPERATIONAL = 0x7F

PDO_OFF = 1 << 31
PDO_NO_RTR = 1 << 30


def frame_bits(data_bytes: int) -> int:
    """Return the most bits that a frame takes on the wire, stuffing and gap included."""
    return 55 + 10 * data_bytes


def wrap(value: int, span: int = 1 << 32) -> int:
    """Return `value` modulo `span`, in the range centred on zero."""
    half = span // 2
    return value if -half < value < half else (value + half) % span - half
