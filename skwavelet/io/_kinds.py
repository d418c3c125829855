"""What a channel measures, as far as its name and unit tell."""

import re

from ._names import words
from ._source import Channel

_KINDS = {
    "other": (
        r"\b(abp|art|n?ibp|bp|pap|cvp|icp|p(aw|es|ga|di|mo|oes)|pleth|ppg|sp ?o2|sa ?o2|(et)?co2"
        r"|hr|bpm|rr|ibi|rate|eeg|eog|eda|gsr|acc[xyz]?|di|do|[io][12]|peaks?|quality)\d*\b"
        r"|\b(press|flow|vol(ume)?\b|resp|temp|mark|event|trig|status|annot|label|class|sync|accel"
        r"|gyro|force|torque|angle|stim|batter|pulse|envelope|rms\b)|压|流量|呼吸|标记|温度"
    ),
    "emg": r"emg|\be(a?di)\b|diaphragm|肌电|肌電|筋電|эмг",
    "ecg": (
        r"e[ck]g|\b(lead|ableitung)|心电|心電|导联|экг"
        r"|^(mod )?(ml ?)?(i{1,3}|av[rlf]|v[1-9]?r?|v[xyz]|(mcl|c[cms]|ml|mv|d)\d?)( v\d| lead)?$"
    ),
}


def kind_of(channel: Channel) -> str | None:
    """One of "ecg", "emg" and "other", by the name and unit; None if they do not say."""
    name, unit = words(f"{channel.sensor} {channel.name}"), words(channel.unit)
    named = [kind for kind, pattern in _KINDS.items() if re.search(pattern, name)]
    # "EMG di" and "ECG DI" are the diaphragm and a lead, not digital inputs.
    if len(named) > 1 and re.search(r"\b(di|do)\b", name):
        named.pop(0)
    if named:
        return named[0]
    electric = r"|[munμk]?v|\w*volts?|毫伏|微伏|мк?в|nu|a ?u|ad[cu]|counts?|raw|lsb|bits?"
    return None if re.fullmatch(electric, unit) and channel.unit != "%" else "other"


def is_generic(name: str) -> bool:
    """Whether a name says only that this is a signal."""
    return bool(re.match(r"(ch|chan|channel|signal|value|voltage|kanal|通道)\d*\b", words(name)))


def names_a_marker(name: str) -> bool:
    return bool(re.search(r"\b(mark|event|trig|annot|label|comment|note)|标记", words(name)))


def names_a_signal(name: str) -> bool:
    return is_generic(name) or any(re.search(pattern, words(name)) for pattern in _KINDS.values())
