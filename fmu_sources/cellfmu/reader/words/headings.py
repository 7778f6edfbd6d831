"""What a column's name says it holds.

A name is split into words and a unit. It claims a meaning through a word for that quantity or through its unit alone,
and the other words rank the claim: `Current (A)` outranks `Aux current (A)`, and `Current limit (A)` makes none.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ...support import limits
from .units import Unit, find_unit, is_unit, unit_names

TOTAL, PLAIN, QUALIFIED, DATED, WEAK = 5, 4, 3, 2, 1  # a time of rank WEAK is the time within a step


class Claim(NamedTuple):
    rank: int
    words: tuple[str, ...]
    unit: Unit | None
    foreign: str = ""  # a stated unit that does not measure this meaning, such as mA/g


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_NOUNS = {
    "time": _set("time times zeit temps tiempo tempo tid tijd 时间 testtime totaltime runtime steptime progtime"),
    "current": _set(
        "current currents curr cur amperage strom courant corriente corrente stroom 电流 "
        "ibat ibatt icell ipack iist imeas iout"
    ),
    "voltage": _set(
        "voltage voltages volt potential spannung tension tensione voltaje spanning 电压 "
        "ecell ucell vcell vbat vbatt ubat ubatt vterm ewe"
    ),
    "temperature": _set("temperature temperatures temp temperatur temperatura 温度 tcell tbat tbatt tamb tenv"),
    "power": _set("power pwr leistung puissance potencia potenza 功率 pbat pbatt"),
    "speed": _set("speed velocity vel spd geschwindigkeit vitesse velocidad 车速 速度"),
    "grade": _set("grade slope gradient incline steigung pente 坡度"),
    "elevation": _set("elevation elev ele altitude alt height hohe hoehe altitud 海拔"),
}
_SYMBOLS = {
    "time": _set("t"),
    "current": _set("i im"),
    "voltage": _set("u v e vf vt"),
    "temperature": _set("t"),
    "power": _set("p"),
    "speed": _set("v"),
}
_NEUTRAL = _set(
    "cell battery batt bat measured meas actual act terminal channel in of the value data log signal applied input "
    "vehicle veh road cyc pack bms hv"
)
_NOT_A_READING = _set(
    "limit lim range max min maximum minimum setpoint control ctrl cutoff start end oneset onset initial final peak "
    "nominal rated error err std delta diff difference change gap drop rate density specific spec capacity cap energy "
    "resistance impedance ocv ocp open circuit overpotential estimate estimated bias offset ripple index id count "
    "counter number flag collector exchange constant period interval dt dv di dq loss factor ac gain accuracy"
)
_NOT_A_SIGNAL = _set("step cycle time date mode state status type set")
_NOT_THE_TERMINALS = _set("anode cathode electrode electrolyte shunt reference ref ece")
_TOTAL = _set(
    "test total cumulative cum accumulated prog program programme run elapsed experiment overall "
    "testtime totaltime runtime progtime"
)
_WITHIN = _set("step steptime state cycle set phase segment pulse rest charge discharge chg dchg load")
_DATED = _set("date datetime timestamp stamp realtime real absolute abs dpt unix epoch utc system clock datum")
_SURROUNDINGS = _set("ambient amb chamber environment env ev room station oven coolant air tamb tenv")
_OTHER_PARTS = _set("motor engine inverter charger mosfet fet resistor shunt heatsink board pcb cpu mcu cabin oil tyre")
_SENSORS = _set("surface surf aux thermocouple thermistor tc th ntc rtd pt probe sensor can tab core skin top bottom")
_ANY_HEIGHT = _set("height hohe hoehe alt ele")  # beside another word, as in ride height, these are no elevation
_OF_THE_LAND = _set(
    "gps gnss baro barometric msl amsl asl above mean sea level terrain geo geoid ellipsoid ellipsoidal wgs route "
    "track position pos location map dem raw smoothed filtered"
)
_VOCABULARY = _set("sec secs seconds mps mph kph amps volts positive negative mid surface aux").union(
    *_NOUNS.values(), _NEUTRAL, _NOT_A_READING, _NOT_A_SIGNAL, _TOTAL, _WITHIN, _DATED, _SURROUNDINGS
)
_TRANSLATED = {
    "总": " total ",
    "测试": " test ",
    "工步": " step ",
    "绝对": " absolute ",
    "日期": " date ",
    "時間": "时间",
}
_TRANSLATED |= {"電流": "电流", "電圧": "电压", "電壓": "电压"}


def split_words(text: str) -> list[str]:
    """`Aux_cellTemp1` gives aux, cell, temp, 1. Accents go; a unit prefix, as in `mAmps`, stays with its unit."""
    if not text.isascii():
        text = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
        for word, plain in _TRANSLATED.items():
            text = text.replace(word, plain)
        text = re.sub("(时间|电流|电压|温度|功率)", r" \1 ", text)
    text = re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z])", " ", text)
    return re.findall(r"[^\W\d_]+|\d+|%|°", text.lower())


@lru_cache(maxsize=4096)
def _unglued(word: str) -> tuple[str, ...]:
    """The known words that make up `cellvoltage` or `cycmps`, or nothing if they do not."""
    if word in _VOCABULARY:
        return (word,)
    for cut in range(min(len(word) - 3, 14), 2, -1):
        if word[:cut] in _VOCABULARY and (rest := _unglued(word[cut:])):
            return (word[:cut], *rest)
    return ()


@lru_cache(maxsize=limits.TABLE_COLUMNS + 1000)
def claims(name: str, unit_below: str = "") -> dict[str, Claim]:
    """Each meaning that a column may have, given its name and its cell in a row of units."""
    found = _claims(name, unit_below)
    if "elevation" in found and doubt_of_elevation(name, unit_below):
        del found["elevation"]
    return found


def doubt_of_elevation(name: str, unit_below: str) -> str:
    """Why a column that is named like an elevation makes no claim to be one, or nothing."""
    claim = _claims(name, unit_below).get("elevation", Claim(0, (), None))
    if claim.foreign:
        return f"'{claim.foreign}' is none of {', '.join(unit_names('elevation'))}"
    words = {word for word in claim.words if not word.isdigit()} - _NEUTRAL - _OF_THE_LAND
    vague = len(words) > 1 and words & _NOUNS["elevation"] <= _ANY_HEIGHT
    return "its name may mean something else" if vague else ""


def _claims(name: str, unit_below: str) -> dict[str, Claim]:
    name = unicodedata.normalize("NFKC", name[:200]).lstrip("#~%*!/\"' \t\ufeff").rstrip("#*\"' \t")
    words, stated = _words_and_unit(name.replace(">", "") if name.startswith("<") else name)  # <Ewe/V> is a mean
    words = [part for word in words for part in _unglued(word) or (word,)]
    if not stated and not _is_blank_unit(unit_below):
        stated = unit_below.strip("[](){} ")
    found = {}
    if _is_c_rate(words, stated):
        return {"c_rate": Claim(PLAIN, tuple(words), find_unit("c_rate", "C"))}
    for meaning in _NOUNS:
        if claim := _claim(meaning, name, words, stated):
            found[meaning] = claim
    return found


def _is_c_rate(words: list[str], stated: str) -> bool:
    """`C-rate`, or a current in C. A bare `C` may as well be coulombs or degrees."""
    if stated and not (_is_blank_unit(stated) or find_unit("c_rate", stated)):
        return False
    said = " ".join(word for word in (*words, *split_words(stated)) if word not in _NEUTRAL and word != "discharge")
    return (
        re.fullmatch(r"(current |i |load )?c ?rate( c| c rate| 1 h| h 1| 1)?|(current|i|load|rate) c", said) is not None
    )


def stated_unit(meaning: str, name: str, unit_below: str) -> tuple[Unit | None, str]:
    """The unit of a column that the user chose, and its unit's text where that does not measure `meaning`."""
    if claim := claims(name, unit_below).get(meaning):
        return claim.unit, claim.foreign
    words, stated = _words_and_unit(unicodedata.normalize("NFKC", name[:200]))
    stated = stated or ("" if _is_blank_unit(unit_below) else unit_below)
    unit = find_unit(meaning, stated) if stated else _unit_in_words(meaning, words)[1]
    return unit, "" if unit else stated


def _is_blank_unit(text: str) -> bool:
    return text.strip("[](){} ").lower() in ("", "-", "1", "#", "none", "n/a")


def _words_and_unit(name: str) -> tuple[list[str], str]:
    """The words of a name, and the unit that brackets, a slash, a comma or a hash set apart."""
    groups = list(re.finditer(r"[\[({]([^\[\](){}]*)[\])}]", name))
    lengths = not _NOUNS["elevation"].isdisjoint(split_words(name))
    for group in reversed(groups):
        if is_unit(group[1], lengths) and not re.match(r"/[^\W\d]", name[group.end() :]):  # Re(C)/nF is in nF
            return split_words(f"{name[: group.start()]} {name[group.end() :]}"), group[1]
    for group in reversed(groups):
        remark = all(word in _NEUTRAL or word in _DATED or word.isdigit() for word in split_words(group[1]))
        if not remark and group.start() > 0 and not name[group.end() :].strip().startswith("/"):
            return split_words(f"{name[: group.start()]} {name[group.end() :]}"), group[1]
    if not is_unit(name) and not re.search(r"[ _]k?m/[hs]$", name) and (mark := re.search("[/,#]", name)):
        after = name[mark.end() :].strip()
        if after and (is_unit(after, lengths) or (mark[0] == "/" and after.lower() not in _NOUNS["time"])):
            return split_words(name[: mark.start()]), after
    return split_words(name), ""


def _unit_in_words(meaning: str, words: list[str]) -> tuple[list[str], Unit | None]:
    """Take a unit off the end of the words (`speed_km_h`), or from before a last number (`temp_C_1`)."""
    for end in (len(words), len(words) - 1):
        for size in (3, 2, 1):
            tail = words[max(end - size, 0) : end]
            unit = find_unit(meaning, "".join(tail)) or find_unit(meaning, "/".join(tail))
            if unit and len(tail) == size:
                return words[: end - size] + words[end:], unit
        if not (words and words[-1].isdigit()):
            break
    if len(words) > 1 and len(words[0]) > 1 and words[0] != "min" and (unit := find_unit(meaning, words[0])):
        return words[1:], unit
    return words, None


def _claim(meaning: str, name: str, words: list[str], stated: str) -> Claim | None:
    unit = find_unit(meaning, stated) if stated else None
    if not stated:
        words, unit = _unit_in_words(meaning, words)
    elif len(words) == 1 and len(words[0]) > 2 and find_unit(meaning, words[0]):  # Amps (A)
        words = []
    foreign = stated if unit is None else ""
    named = any(word in _NOUNS[meaning] for word in words)
    symbol = not foreign and any(word in _SYMBOLS.get(meaning, ()) for word in words[:1])
    others = {word for word in words if word not in _NOUNS[meaning] and word not in _NEUTRAL}
    others -= _SYMBOLS[meaning] if symbol else set()
    if others & _NOT_A_READING or (meaning == "temperature" and ("/" in foreign or is_unit(foreign, False))):
        return None
    if meaning == "time":
        rank = _time_rank(name, set(words), others, named, symbol, unit)
    elif others & _NOT_A_SIGNAL or any(others & nouns for other, nouns in _NOUNS.items() if other != "elevation"):
        return None
    else:
        rank = _signal_rank(meaning, name, words, others, named, symbol, unit, stated)
    if not stated and unit is None and meaning != "temperature" and named:
        foreign = _foreign_tail(words)
    return Claim(rank, tuple(words), unit, foreign) if rank else None


def _foreign_tail(words: list[str]) -> str:
    """The end of a name such as `current_mA_g` or `current_C`, which is a unit, but not a plain one of this signal."""
    for start, word in enumerate(words[1:], 1):
        if word in ("c", "pu", "rpm", "norm", "normalized", "normalised") or (is_unit(word, False) and word != "m"):
            return " ".join(words[start:])
    return ""


def _time_rank(name: str, words: set[str], others: set[str], named: bool, symbol: bool, unit: Unit | None) -> int:
    if words & _DATED:
        return DATED
    if symbol and unit is None:
        return 0 if others else PLAIN if name == "t" else QUALIFIED
    if not (named or symbol or "duration" in words or unit):
        return 0
    if words & _WITHIN or (symbol and "cyc" in words):
        return WEAK if "duration" not in words and (named or symbol or "step" in words) else 0
    if words & _TOTAL:
        return TOTAL
    if named or symbol:
        return QUALIFIED if others else PLAIN
    return QUALIFIED if not others and name.lower() not in ("ns", "d", "day", "min", "h", "us", "std") else 0


def _signal_rank(
    meaning: str,
    name: str,
    words: list[str],
    others: set[str],
    named: bool,
    symbol: bool,
    unit: Unit | None,
    stated: str,
) -> int:
    if meaning == "temperature":
        # A bare C or F is also coulombs or farads, so it counts only beside the name of a sensor or a place.
        placed = bool(words) and (others & (_SENSORS | _SURROUNDINGS) or all(word.isdigit() for word in others))
        placed = placed and not others & {"charge", "q", "capacitance"}
        degrees = unit and stated and (placed or not re.fullmatch(r"(?i)\W*[cfk]\W*", stated.replace("°", "deg")))
        if others & _OTHER_PARTS or not (named or (symbol and (unit or re.fullmatch(r"T\d*\W*", name))) or degrees):
            return 0
        if _SURROUNDINGS & set(words):
            return WEAK
        if {"cell", "battery", "surface", "surf", "tcell"} & set(words):
            return TOTAL
        return PLAIN if named and not others else QUALIFIED if named or symbol else DATED
    if name.startswith("|"):  # the size of a sine wave or of its harmonic
        return WEAK if (named or symbol) and not others else 0
    if words == ["ewe", "ece"]:  # the voltage across both electrodes of a three-electrode cell
        return PLAIN
    if meaning == "voltage" and others & _NOT_THE_TERMINALS:
        return 0
    if named or (symbol and (unit or not others)):
        if meaning == "speed" and not (named or unit):
            return WEAK
        return QUALIFIED if others or "ewe" in words or name.startswith("<") else PLAIN
    if unit is None or meaning in ("grade", "elevation"):
        return 0
    if not others:  # the unit is the name: Amps, mV, cycMps
        return PLAIN if len(name) > 1 or meaning == "voltage" else QUALIFIED
    return WEAK if stated or meaning == "speed" else 0
