"""EDS files of made-up devices, each with the one oddity that a test is about.

An entry is a type, a right, and then any of: `map`, `=default`, `:=configured`, `low..high`.
A change of None takes the entry away, or with a bare index all of its sub-indexes.
"""

_TYPES = {"i8": 2, "i16": 3, "i32": 4, "u8": 5, "u16": 6, "u32": 7}


def _pdos(count=4, places=8):
    entries = {}
    for first, base in ((0x1400, 0x200), (0x1800, 0x180)):
        for n in range(count):
            entries[f"{first + n:X}:1"] = f"u32 rw =$NODEID+{base + 0x100 * n:#x}"
            entries[f"{first + n:X}:2"] = "u8 rw =255"
            entries[f"{first + 0x200 + n:X}:0"] = "u8 rw =0"
            entries |= {f"{first + 0x200 + n:X}:{s + 1}": "u32 rw =0" for s in range(places)}
    return entries


def fixed_pdo(parameters, *words, cob_id=None, transmission="u8 rw =255"):
    """Return the changes that give a PDO a constant mapping, and perhaps a constant identifier."""
    mapping = f"{parameters + 0x200:X}"
    return {
        mapping: None,
        f"{mapping}:0": f"u8 const ={len(words)}",
        **{f"{mapping}:{n}": f"u32 const ={word:#x}" for n, word in enumerate(words, 1)},
        f"{parameters:X}:2": transmission,
    } | ({f"{parameters:X}:1": f"u32 ro ={cob_id}"} if cob_id else {})


def without(*names):
    return dict.fromkeys(names)


def habits(device, **habits):
    """Return the rig's keyword for those ways of a device which no file tells of."""
    return {"twin__habits": [{"device": device, **habits}]}


def _common(profile):
    return {
        "1000": f"u32 ro ={profile}",
        "1001": "u8 ro",
        "1006": "u32 rw =0",
        "1016:1": "u32 rw =0",
        "1017": "u16 rw =0",
        "1018:1": "u32 ro =0x4242",
        "1018:2": "u32 ro =7",
        "1018:4": "u32 ro",
        "1029:1": "u8 rw =1",
        **_pdos(),
    }


GUARDING_ONLY = {"1016": None, "100C": "u16 rw =0", "100D": "u8 rw =0"}
NO_TORQUE = without("6076", "6077", "60B2")

_DRIVE = _common(402) | {
    **dict.fromkeys(("6007", "605A"), "i16 rw =2"),
    "6040": "u16 rww map =0",
    "6041": "u16 ro map",
    "6060": "i8 rww map =0",
    "6061": "i8 ro map",
    "6064": "i32 ro map",
    "6065": "u32 rw =1000",
    "6076": "u32 rw =0",
    "6077": "i16 ro map",
    **dict.fromkeys(("607A", "60C1:1", "60FF"), "i32 rww map =0"),
    **dict.fromkeys(("6081", "6083", "6084", "6085"), "u32 rww map =1000"),
    "608F:1": "u32 rw =4096",
    "608F:2": "u32 rw =1",
    "60A9": "u32 rw =0x00B50300",  # counts a second
    "60AA": "u32 rw =0x00B55700",
    "60B2": "i16 rww map =0",
    "60C2:1": "u8 rw =1",
    "60C2:2": "i8 rw =-3",
    "6502": "u32 ro =0x1E5",
}
_ENCODER = _common(406) | {
    "6000": "u16 rw =0",
    "6004": "u32 ro map",
    "6501": "u32 ro",
    "6502": "u16 ro",
}
_IO = _common(401) | {
    **{f"6000:{n}": "u8 ro map" for n in range(1, 5)},
    **{f"6401:{n}": "i16 ro map" for n in range(1, 9)},
    "6200:1": "u8 rww map =0",
    **dict.fromkeys(("6206:1", "6207:1", "6443:1"), "u8 rw =0"),
    "6411:1": "i16 rww map =0",
    "6444:1": "i32 rw =0",
}


def drive_file(*changes, head=""):
    return _file(_DRIVE, changes, head)


def encoder_file(*changes):
    return _file(_ENCODER, changes, "")


def io_file(*changes):
    return _file(_IO, changes, "")


def _file(entries, changes, head):
    """Return it as a plant's table holds it."""
    entries = dict(entries)
    for name, spec in (item for change in changes for item in change.items()):
        if spec is None:
            entries = {n: s for n, s in entries.items() if name not in (n, n.partition(":")[0])}
        else:
            entries[name] = spec
    sections = (f"[{name.replace(':', 'sub')}]\n{_keys(spec)}" for name, spec in entries.items())
    return {"path": "made-up.eds", "text": "\n".join([head, *sections])}


def _keys(spec):
    sort, right, *words = spec.split()
    keys = {"DataType": _TYPES[sort], "AccessType": right, "PDOMapping": int("map" in words)}
    for word in words:
        if "=" in word:
            keys["ParameterValue" if word[0] == ":" else "DefaultValue"] = word.partition("=")[2]
        elif ".." in word:
            keys["LowLimit"], keys["HighLimit"] = word.split("..")
    return "".join(f"{key}={value}\n" for key, value in keys.items())


PLANT = """
format = 1
buses.can0.channel = "can0"
[machines.worm1]
kind = "worm_axis"
bus = "can0"
{machine}
[machines.worm1.{device}]
eds_file = "{file}"
"""


def io_module(**changes):
    """An untidy file for a module with just enough. A change is a section's text, or None."""
    sections = {
        "DeviceInfo": "VendorName=Müller & Söhne\nVendorNumber=0017\nProductNumber=",
        "1000": "DataType=0x0007\nAccessType=RO\nDefaultValue=0x00030191 ; both ways",
        "1008": "DataType=9\nAccessType=const\nDefaultValue=Größe 1",
        "1018sub1": "DataType=7\nAccessType=ro\nDefaultValue=",
        "1016": "CompactSubObj=002\nDataType=7\nAccessType=rw",
        "1017": "  DataType = 006\nAccessType=rw\nLowLimit=\nHighLimit=\nstray line",
        **{f"{n}sub01": "DataType=7\nAccessType=rw" for n in (1400, 1600, 1800, "1A00")},
        **{f"{n}sub2": "DataType=5\nAccessType=rw" for n in (1400, 1800)},
        **{f"{n}Sub0": "DataType=5\nAccessType=rw" for n in (1600, "1a00")},
        "6000sub1": "DataType=5\nAccessType=ro\nPDOMapping=001",
        **{f"{n}sub1": "DataType=5\nAccessType=rww\nPDOMapping=1" for n in (6200, 6206, 6207)},
        "2000": "DataType=what\nDefaultValue=?",
    } | {name.lstrip("_"): text for name, text in changes.items()}
    return "".join(f"[{name}]\r\n{text}\r\n" for name, text in sections.items() if text is not None)
