"""Methods' names as a reader sees them. Stored tables keep the names that spell their options."""

import re

_IN_WORDS = {
    r"\(cost=time\)": " for time",
    r"\(max_rounds=1\)(\+\w+)?": r"\1, one job a step",
    r"\(use_weights=False\)": ", blind to the weights",
    r"\(fraction=0\.0(\d)\)": r" at \1% of the cap",
    r"\+carry\b": " with carry-over",
    r"\+regression\b": " with regression",
    r"\+model\b": " with the model",
    r"\bnoise=none\b": "no noise",
    r"\bnoise=(device|uneven|very_uneven)\b": lambda found: f"{found[1].replace('_', ' ')} noise",
    r"\b(uniform|heuristic|frugal|neural)\b(?![ _](?:cap|pol))": lambda found: found[1].title(),
    r"(^|\. )(residual|direct)\b": lambda found: f"{found[1]}{found[2].title()} RL",
}


def in_words(text: str) -> str:
    """A name, or a finding that holds names, with the options spelled out.

    >>> in_words("frugal(max_rounds=1)+carry")
    'Frugal with carry-over, one job a step'
    """
    for pattern, words in _IN_WORDS.items():
        text = re.sub(pattern, words, text)  # type: ignore[call-overload]
    return text
