"""What the commissioning tools may do with the scissor lift. It has no motor axis to try."""

from runtime.machine import Commissioning

COMMISSIONING = Commissioning(lambda _: ["speed_m_s"])
