"""Making discharge positive: by the user's word, a state column, the voltage's response, or the file's kind."""

import numpy as np

from ...support.arrays import Array
from ..columns.counters import counted_states
from ..columns.voltage_evidence import Evidence, voltage_evidence
from ..draft import Draft
from ..words.headings import split_words
from ..words.states import CHARGE, DISCHARGE, REST

_WORDS = {1: "positive", -1: "negative"}
_ASK = "pass --discharge positive or --discharge negative, as the file has it"
_FEW_ROWS = 10
_IDLE_AMPERES = 0.05
_NOISE_AMPERES, _NOISE_COULOMBS = 2e-5, 0.01  # too little for any cell


def make_discharge_positive(draft: Draft) -> None:
    """Sign the current or the power in place, and note the grounds."""
    load, states = draft.values[draft.load], _states(draft)
    if not load.any():
        draft.note(f"sign: not needed, as the {draft.load} is zero throughout")
    elif states is not None and _is_unsigned(load, states):
        _sign_by_state(draft, states, draft.title("state"))
    else:
        load *= _sign(draft, states)
    load += 0.0  # no negative zeros


def _states(draft: Draft) -> Array | None:
    """Each row's direction, by a state column that names one. Else a counter may become the state column."""
    stated = draft.values.get("state")
    silent = stated is None or not (np.abs(stated) == 1).any()
    counter = draft.chosen.get("discharged") or draft.chosen.get("counter")
    if silent and counter and (counted := counted_states(draft.values, counter)) is not None:
        draft.chosen["state"], draft.values["state"] = counter, counted
    return draft.values.get("state")


def _is_unsigned(load: Array, states: Array) -> bool:
    """Whether both charge and discharge carry a load, and all of it has one sign."""
    noise = 0.01 * np.abs(load).max()
    if load.max() > noise and load.min() < -noise:
        return False
    totals = [float(load[states == state].sum()) for state in (DISCHARGE, CHARGE)]
    return totals[0] * totals[1] > 0


def _sign_by_state(draft: Draft, states: Array, title: str) -> None:
    meaning, load, discharge = draft.load, draft.values[draft.load], draft.options.discharge
    np.abs(load, out=load)
    undirected = np.isnan(states) | (states == REST)
    # The row that ends a step may carry that step's last current under another label.
    closing = np.flatnonzero(undirected[1:] & ~undirected[:-1]) + 1
    states[closing], undirected[closing] = states[closing - 1], False
    if (lost := undirected & (load > 0.01 * load.max())).any():
        cause = f"the {meaning} has no sign, and {title} says neither charge nor discharge here"
        raise draft.error(cause, draft.rows[lost.argmax()])
    load *= np.where(undirected, 0, states)
    draft.notice(f"sign: the {meaning} has none, so {title} gives the direction of each row")
    if discharge:
        draft.notice(
            f"--discharge {discharge} is not used; to use it, also pass --column state=none --column counter=none"
        )
    if "voltage" in draft.values and voltage_evidence(load, draft.values["voltage"]).sign < 0:
        draft.notice(f"the voltage contradicts {title}: it rises in what is called discharge")


def _state_evidence(draft: Draft, load: Array, states: Array | None) -> Evidence:
    if states is not None:
        directed = np.nan_to_num(states) * load
        weight = float(np.abs(directed).sum())
        if weight > 0.01 * np.abs(load).max() and abs(net := float(directed.sum())) > 0.9 * weight:
            return Evidence(1 if net > 0 else -1, f"{draft.title('state')} says so")
    return Evidence(0, "")


def _sign(draft: Draft, states: Array | None) -> int:
    meaning, discharge = draft.load, draft.options.discharge
    load, voltage = draft.values[meaning], draft.values.get("voltage")
    by_state = _state_evidence(draft, load, states)
    by_voltage = Evidence(0, "") if voltage is None else voltage_evidence(load, voltage)
    evidence = [each for each in (by_state, by_voltage) if each.sign]
    ours = draft.table.has_our_names and draft.chosen[meaning].index == 1
    certain = ours and draft.table.is_result
    if discharge or certain:
        sign = -1 if discharge == "negative" else 1
        source = "--discharge says" if discharge else "in every cellfmu result"
        draft.note(f"sign: discharge is {_WORDS[sign]}, as {source}")
        for each in evidence:
            if each.sign != sign:
                taken = f"--discharge {discharge}" if discharge else "the sign of a cellfmu result"
                draft.notice(f"{taken} contradicts the data, where discharge looks {_WORDS[each.sign]}: {each.grounds}")
        if by_voltage.unsigned and not certain:
            draft.notice(f"--discharge {discharge} may not hold for every row: {by_voltage.grounds}")
        return sign
    if not evidence and voltage is not None and meaning == "current" and _is_rest(draft, states):
        sign = 1 if ours else -1  # as cyclers have it
        draft.note(f"sign: not needed, as the cell rests throughout, within {np.abs(load).max():.3g} A")
        return sign
    if by_voltage.unsigned and not by_state.sign:
        raise draft.error(
            f"{by_voltage.grounds}. Name a column that says charge or discharge with --column state=NAME; "
            f"or, if it does flow one way only, {_ASK}"
        )
    if len({each.sign for each in evidence}) > 1:
        raise draft.error(f"{draft.title('state')} and the voltage disagree on the sign of discharge; {_ASK}")
    if evidence:
        sign = evidence[0].sign
        line = f"sign: discharge is {_WORDS[sign]} in the file: {', and '.join(each.grounds for each in evidence)}"
        thin = len(load) < _FEW_ROWS and not by_state.sign and not ours and load[0] != 0
        if thin:
            line += f"; {len(load)} rows are thin evidence, so check it, or pass --discharge"
        (draft.notice if thin or (ours and sign < 0) else draft.note)(line)
        return sign
    if voltage is None:
        return _profile_sign(draft, meaning)
    if not ours:
        raise draft.error(f"cannot tell the sign of discharge, since {by_voltage.grounds}; {_ASK}")
    draft.notice("sign: discharge is taken as positive, since the header is that of a cellfmu result")
    return 1


def _is_rest(draft: Draft, states: Array | None) -> bool:
    """Whether the current is only the noise of an idle channel: it is said to rest, adds up to nothing, or is tiny."""
    current = draft.values["current"]
    peak, charges = np.abs(current).max(), current[1:] * draft.steps
    wavers = np.mean(current[1:] * current[:-1] < 0) > 0.2 * np.mean(current != 0) ** 2
    if np.all(states == REST) or (wavers and abs(charges.sum()) < 0.5 * np.abs(charges).sum()):
        return bool(peak < _IDLE_AMPERES)
    return bool(peak < _NOISE_AMPERES and abs(charges.sum()) < _NOISE_COULOMBS)


def _profile_sign(draft: Draft, meaning: str) -> int:
    words = set(split_words(draft.chosen[meaning].name))
    if words & {"charge", "charging", "chg"} and not words & {"discharge", "dis"}:
        raise draft.error(f"{draft.title(meaning)} may count charge as positive; {_ASK}")
    line = "sign: discharge is taken as positive, as in any profile with no voltage"
    drawn = draft.values[meaning][:-1] * draft.steps
    if drawn.sum() < -0.5 * np.abs(drawn).sum():
        draft.notice(f"{line}, so this one charges the cell; if it should discharge it, pass --discharge negative")
    else:
        draft.note(line)
    return 1
