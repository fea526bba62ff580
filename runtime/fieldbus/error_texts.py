"""Emergency messages, SDO aborts and error frames, in words."""

from canopen import SdoAbortedError

_EMERGENCIES = {
    0x2310: "overcurrent",
    0x2320: "power stage protection",
    0x3210: "overvoltage, often from braking",
    0x3220: "undervoltage",
    0x4210: "power stage too hot",
    0x4380: "motor too hot",
    0x5113: "logic supply too low",
    0x6320: "bad parameter",
    0x7320: "position sensor error",
    0x7380: "position sensor breach",
    0x7381: "position sensor resolution error",
    0x7382: "position sensor index error",
    0x7388: "Hall sensor error",
    0x738C: "SSI sensor error",
    0x738D: "SSI frame error",
    0x7390: "no main sensor",
    0x7391: "no commutation sensor",
    0x8110: "CAN overrun",
    0x8111: "CAN overrun",
    0x8120: "CAN error-passive",
    0x8130: "master heartbeat lost",
    0x8150: "CAN identifier clash",
    0x81FD: "CAN bus-off",
    0x81FE: "CAN receive queue full",
    0x81FF: "CAN transmit queue full",
    0x8210: "PDO too short",
    0x8220: "PDO too long",
    0x8250: "set-point came late",
    0x8611: "following error",
    0x8A80: "negative limit switch",
    0x8A81: "positive limit switch",
    0x8A82: "software position limit",
    0x8A88: "safe torque off while enabled",
    0xFF01: "processor overloaded",
    0xFF02: "watchdog",
}
_EMERGENCY_CLASSES = {
    0x1: "generic error",
    0x2: "current error",
    0x3: "voltage error",
    0x4: "temperature error",
    0x5: "hardware error",
    0x6: "software error",
    0x7: "sensor or module error",
    0x8: "communication or monitoring error",
    0x9: "external error",
}

_REGISTER = {2: "current", 4: "voltage", 8: "temperature", 16: "communication"}

_NOTICES = (bytes.fromhex("0050810001"),)  # WAGO's couplers: no configuration is stored

LOST_ARBITRATION = 0x002
CONTROLLER_PROBLEM = 0x004
BUS_OFF = 0x040
RESTARTED = 0x100
ERROR_WARNING = 0x0C
"""In byte 1 of a controller problem."""
ERROR_PASSIVE = 0x30
"""In byte 1 of a controller problem."""
ERROR_ACTIVE = 0x40
"""In byte 1 of a controller problem: the errors have ended."""

_ERROR_CLASSES = {
    0x001: "transmit timeout",
    LOST_ARBITRATION: "arbitration lost",
    0x008: "protocol violation",
    0x010: "transceiver error",
    0x020: "no node acknowledged a frame",
    BUS_OFF: "bus-off",
    0x080: "bus error",
    RESTARTED: "controller restarted",
}
_CONTROLLER_PROBLEMS = {
    0x03: "buffer overflow",
    ERROR_WARNING: "error count at warning level",
    ERROR_PASSIVE: "error-passive",
    ERROR_ACTIVE: "error-active again",
}


def emergency(code: int) -> str:
    text = _EMERGENCIES.get(code) or _EMERGENCY_CLASSES.get(code >> 12, "vendor's own error")
    return f"{text} (0x{code:04X})"


def is_notice(emergency: bytes) -> bool:
    """Return whether an emergency frame tells of no error: its error register is clear."""
    return emergency[2:3] == b"\0" or emergency.startswith(_NOTICES)


def error_register(bits: int) -> str:
    sorts = [text for bit, text in _REGISTER.items() if bits & bit] or ["generic"]
    return f"{', '.join(sorts)} error (register 0x{bits:02X})"


def sdo_abort(code: int) -> str:
    return f"{SdoAbortedError.CODES.get(code, 'unknown reason').lower()} (0x{code:08X})"


def error_frame(classes: int, controller_status: int) -> str:
    found = [text for bits, text in _ERROR_CLASSES.items() if classes & bits]
    found += [text for bits, text in _CONTROLLER_PROBLEMS.items() if controller_status & bits]
    return ", ".join(found) or f"error frame 0x{classes:03X}"
