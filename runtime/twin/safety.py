"""The wired parts that control does not own: the emergency-stop chain and the brake."""

_TORQUE_OFF_AFTER_S = 1.0
_BRAKE_S = 0.06


class SafetyChain:
    """Category 1: the button opens the chain, and torque and brake supply go a second later."""

    def __init__(self) -> None:
        self.pressed = False
        self.powered = True
        """False once it has taken the torque away."""
        self._open_s = 0.0

    def advance(self, dt_s: float) -> None:
        self._open_s = self._open_s + dt_s if self.pressed else 0.0
        self.powered = self._open_s < _TORQUE_OFF_AFTER_S


class Brake:
    """Spring-applied: it closes when its coil is off. Either way takes 60 ms."""

    def __init__(self) -> None:
        self.closed = True
        """It holds."""
        self._moving_s = 0.0

    def advance(self, dt_s: float, *, energised: bool) -> None:
        """Let so much time pass, with its coil on or off."""
        self._moving_s = self._moving_s + dt_s if energised == self.closed else 0.0
        if self._moving_s >= _BRAKE_S:
            self.closed = not energised
