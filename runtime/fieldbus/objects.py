"""The entries of a device's object dictionary that mekik uses."""

import struct

from runtime.base.state import Record


class Entry(Record, frozen=True):
    index: int
    sub: int
    code: str
    """Its type, as a `struct` code."""
    name: str

    def __str__(self) -> str:
        return f"0x{self.index:04X}:{self.sub:02X} ({self.name})"

    @property
    def key(self) -> int:
        return self.index << 8 | self.sub

    @property
    def size(self) -> int:
        return struct.calcsize("<" + self.code)

    @property
    def signed(self) -> bool:
        return self.code.islower()

    def resized(self, size: int) -> "Entry":
        """Return it with 1, 2 or 4 bytes, as some makers have it."""
        code = {1: "B", 2: "H", 4: "I"}[size]
        return Entry(self.index, self.sub, code.lower() if self.signed else code, self.name)

    @property
    def mapping(self) -> int:
        """The word that maps this entry into a PDO."""
        return self.key << 8 | 8 * self.size


# CiA 301
DEVICE_TYPE = Entry(0x1000, 0, "I", "device type")
ERROR_REGISTER = Entry(0x1001, 0, "B", "error register")
SYNC_ID = Entry(0x1005, 0, "I", "SYNC identifier")
CYCLE_PERIOD = Entry(0x1006, 0, "I", "cycle period")
GUARD_TIME = Entry(0x100C, 0, "H", "guard time")
LIFE_TIME_FACTOR = Entry(0x100D, 0, "B", "life time factor")
HEARTBEAT_CONSUMER = Entry(0x1016, 1, "I", "heartbeat consumer")
HEARTBEAT_PERIOD = Entry(0x1017, 0, "H", "heartbeat period")
VENDOR = Entry(0x1018, 1, "I", "vendor")
PRODUCT = Entry(0x1018, 2, "I", "product")
REVISION = Entry(0x1018, 3, "I", "revision")
SERIAL = Entry(0x1018, 4, "I", "serial number")
SYNC_COUNTER = Entry(0x1019, 0, "B", "SYNC counter")
ERROR_BEHAVIOUR = Entry(0x1029, 1, "B", "error behaviour")
IDENTITY = VENDOR, PRODUCT, SERIAL

# CiA 402
CONNECTION_LOST_OPTION = Entry(0x6007, 0, "h", "reaction to a lost connection")
ERROR_CODE = Entry(0x603F, 0, "H", "error code")
CONTROLWORD = Entry(0x6040, 0, "H", "controlword")
STATUSWORD = Entry(0x6041, 0, "H", "statusword")
QUICK_STOP_OPTION = Entry(0x605A, 0, "h", "quick stop option")
MODE = Entry(0x6060, 0, "b", "mode")
MODE_DISPLAY = Entry(0x6061, 0, "b", "mode in use")
ACTUAL_POSITION = Entry(0x6064, 0, "i", "actual position")
FOLLOWING_WINDOW = Entry(0x6065, 0, "I", "following error window")
ACTUAL_VELOCITY = Entry(0x606C, 0, "i", "actual velocity")
MAX_TORQUE = Entry(0x6072, 0, "H", "max torque")
MAX_CURRENT = Entry(0x6073, 0, "H", "max current")
RATED_CURRENT = Entry(0x6075, 0, "I", "rated current")
RATED_TORQUE = Entry(0x6076, 0, "I", "rated torque")
ACTUAL_TORQUE = Entry(0x6077, 0, "h", "actual torque")
ACTUAL_CURRENT = Entry(0x6078, 0, "h", "actual current")
TARGET_POSITION = Entry(0x607A, 0, "i", "target position")
MAX_PROFILE_VELOCITY = Entry(0x607F, 0, "I", "max profile velocity")
MAX_MOTOR_SPEED = Entry(0x6080, 0, "I", "max motor speed")
PROFILE_VELOCITY = Entry(0x6081, 0, "I", "profile velocity")
PROFILE_ACCELERATION = Entry(0x6083, 0, "I", "profile acceleration")
PROFILE_DECELERATION = Entry(0x6084, 0, "I", "profile deceleration")
QUICK_STOP_DECELERATION = Entry(0x6085, 0, "I", "quick stop deceleration")
VELOCITY_NOTATION = Entry(0x608B, 0, "b", "velocity notation index")
VELOCITY_DIMENSION = Entry(0x608C, 0, "B", "velocity dimension index")
ACCELERATION_NOTATION = Entry(0x608D, 0, "b", "acceleration notation index")
ACCELERATION_DIMENSION = Entry(0x608E, 0, "B", "acceleration dimension index")
ENCODER_INCREMENTS = Entry(0x608F, 1, "I", "encoder increments")
ENCODER_MOTOR_TURNS = Entry(0x608F, 2, "I", "motor turns for those increments")
GEAR_MOTOR_TURNS = Entry(0x6091, 1, "I", "gear ratio, motor turns")
GEAR_SHAFT_TURNS = Entry(0x6091, 2, "I", "gear ratio, shaft turns")
FEED = Entry(0x6092, 1, "I", "feed constant")
FEED_SHAFT_TURNS = Entry(0x6092, 2, "I", "shaft turns for that feed")
POSITION_NUMERATOR = Entry(0x6093, 1, "I", "position factor")
POSITION_DIVISOR = Entry(0x6093, 2, "I", "position factor's divisor")
POSITION_UNIT = Entry(0x60A8, 0, "I", "position unit")
VELOCITY_UNIT = Entry(0x60A9, 0, "I", "velocity unit")
ACCELERATION_UNIT = Entry(0x60AA, 0, "I", "acceleration unit")
TORQUE_OFFSET = Entry(0x60B2, 0, "h", "torque offset")
PROBE_FUNCTION = Entry(0x60B8, 0, "H", "touch probe function")
PROBE_STATUS = Entry(0x60B9, 0, "H", "touch probe status")
PROBE_POSITION = Entry(0x60BA, 0, "i", "touch probe position")
INTERPOLATION_SUB_MODE = Entry(0x60C0, 0, "h", "interpolation sub-mode")
INTERPOLATION_DATA = Entry(0x60C1, 1, "i", "interpolation data")
BARE_INTERPOLATION_DATA = Entry(0x60C1, 0, "i", "interpolation data")
INTERPOLATION_PERIOD = Entry(0x60C2, 1, "B", "interpolation period")
INTERPOLATION_EXPONENT = Entry(0x60C2, 2, "b", "interpolation time index")
INTERPOLATION_BUFFER = Entry(0x60C4, 6, "B", "interpolation buffer clear")
MAX_ACCELERATION = Entry(0x60C5, 0, "I", "max acceleration")
MAX_DECELERATION = Entry(0x60C6, 0, "I", "max deceleration")
TARGET_VELOCITY = Entry(0x60FF, 0, "i", "target velocity")
SUPPORTED_MODES = Entry(0x6502, 0, "I", "supported modes")
LIMITS = (
    *(MAX_MOTOR_SPEED, MAX_PROFILE_VELOCITY, MAX_ACCELERATION, MAX_DECELERATION),
    *(RATED_TORQUE, MAX_TORQUE, MAX_CURRENT),
)

MAXON = 0xFB
MAXON_COUNTS_PER_TURN = Entry(0x3000, 5, "I", "main sensor resolution")
MAXON_NOMINAL_CURRENT = Entry(0x3001, 1, "I", "nominal current")
MAXON_CURRENT_LIMIT = Entry(0x3001, 2, "I", "output current limit")

# CiA 406
ENCODER_OPTIONS = Entry(0x6000, 0, "H", "operating parameters")
SCALED_STEPS_PER_TURN = Entry(0x6001, 0, "I", "steps per turn")
SCALED_RANGE = Entry(0x6002, 0, "I", "total steps")
ENCODER_POSITION = Entry(0x6004, 0, "I", "position")
FIRST_SENSORS_POSITION = Entry(0x6020, 1, "i", "position of the first sensor")
PHYSICAL_STEPS_PER_TURN = Entry(0x6501, 0, "I", "physical steps per turn")
PHYSICAL_TURNS = Entry(0x6502, 0, "H", "turns")


# CiA 401: arrays, whose first element has sub-index 1
def _array(index: int, code: str, name: str) -> tuple[Entry, ...]:
    return tuple(Entry(index, sub, code, name) for sub in range(1, 9))


DIGITAL_INPUTS = _array(0x6000, "B", "digital inputs")
DIGITAL_OUTPUTS = _array(0x6200, "B", "digital outputs")
DIGITAL_ERROR_MODES = _array(0x6206, "B", "digital error mode")
DIGITAL_ERROR_VALUES = _array(0x6207, "B", "digital error value")
ANALOGUE_INPUTS = _array(0x6401, "h", "analogue input")
ANALOGUE_OUTPUTS = _array(0x6411, "h", "analogue output")
ANALOGUE_ERROR_MODES = _array(0x6443, "B", "analogue error mode")
ANALOGUE_ERROR_VALUES = _array(0x6444, "i", "analogue error value")
