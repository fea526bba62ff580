"""The plant of the trial."""

import subprocess
import tomllib

import tomlkit

from runtime.machine.plant import override
from tests.support.device_files import GUARDING_ONLY, drive_file
from tests.support.paths import ROOT

SLOW_GUEST = {
    "cycle_ms": 20,
    "allow_soft_timing": True,
    "buses.can0.heartbeat_timeout_ms": 2000,
    "buses.can0.feedback_timeout_ms": 1000,
    "machines.worm1.max_speed_deg_s": 2,
    "machines.worm1.following_error_deg": 0.3,
    # Above the heartbeat's timeout, or the drive would let go long before the brake closes.
    "machines.worm1.twin.late_tolerance_ms": 5000,
}
"""The guest has one slow processor for control, service, twin, witness and client."""


def make_plant(mekik, folder):
    """Its drive has node guarding, so remote frames cross the socket too."""
    drive = ROOT.parent / "shared/devices/e35.eds"
    if not drive.exists():
        (drive := folder / "made-up.eds").write_text(drive_file(GUARDING_ONLY)["text"])
    print(f"The drive is built from {drive.name}")
    command = [mekik, "init", "worm_axis", "--eds", f"drive={drive}"]
    document = tomllib.loads(subprocess.check_output(command, text=True))
    plant = folder / "plant.toml"
    plant.write_text(tomlkit.dumps(override(document, SLOW_GUEST, plant.name)))
    return plant
