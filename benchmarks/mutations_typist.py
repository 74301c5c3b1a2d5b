"""A careless typist, and a fussy one who changes nothing that matters. Both see only the LaTeX text."""

import re

KEY = re.compile(r"\\(?:left|right)[()\[\]]|\\[A-Za-z]+|\S")
GREEK = r"\\(?:lambda|mu|nu|rho|eta|theta|alpha|beta|pi)(?![a-z])"
SYMBOL = re.compile(rf"{GREEK}|[A-Za-z]")
GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}"
FRACTION = re.compile(rf"\\frac{GROUP}{GROUP}")
SIMPLE = rf"(?:{GREEK}|[a-zA-Z\d])"


def keys(text, pattern=None):
    """The keystrokes of a formula, or those that match."""
    return [key for key in KEY.finditer(text) if pattern is None or re.fullmatch(pattern, key[0])]


def put(text, start, end, new):
    """Nobody lets a command run into the next letter."""
    result = text[:start]
    for piece in (new, text[end:]):
        result += " " * bool(re.search(r"\\[A-Za-z]+$", result) and piece[:1].isalpha()) + piece
    return result


def bracket_pairs(text):
    opened, pairs = [], []
    for key in keys(text, r"(\\left|\\right)?[()\[\]]"):
        if key[0][-1] in "([":
            opened.append(key)
        else:
            pairs.append((opened.pop(), key))
    return pairs


def wrong_digit(text, chance):
    key = chance.choice(keys(text, r"\d"))
    return put(text, *key.span(), str(abs(int(key[0]) + chance.choice((-1, 1, 1, 2)))))


def wrong_letter(text, chance):
    letters = keys(text, SYMBOL)
    stray = chance.choice(("x", "m", "p", r"\nu", r"\gamma", "2"))
    other = stray if chance.random() < 0.2 else chance.choice(letters)[0]
    return put(text, *chance.choice(letters).span(), other)


def wrong_letter_throughout(text, chance):
    letters = keys(text, SYMBOL)
    old, new = chance.choice(letters)[0], chance.choice([*(key[0] for key in letters), "2"])
    for key in reversed([key for key in letters if key[0] == old and key.start() > text.index("=")]):
        text = put(text, *key.span(), new)
    return text


def wrong_sign(text, chance):
    key = chance.choice(keys(text, r"[-+]"))
    return put(text, *key.span(), "+" if key[0] == "-" else "-")


def missed_key(text, chance):
    key = chance.choice(keys(text, rf"{SIMPLE}|[-+!']"))
    return put(text, *key.span(), "")


def stray_key(text, chance):
    letters = keys(text, SYMBOL)
    place = chance.choice(letters).end()
    return put(text, place, place, chance.choice((chance.choice(letters)[0], "^2", "!")))


def missed_script(text, chance):
    script = chance.choice([*re.finditer(rf"\^(?:{GROUP}|[\w*])|_q|\\bar", text)])
    return put(text, *script.span(), "")


def missed_braces(text, chance):
    script = chance.choice([*re.finditer(r"(?<=[_^])\{([^{}=,]*[-+][^{}=]*)\}", text)])
    return put(text, *script.span(), script[1])


def missed_brackets(text, chance):
    opening, closing = chance.choice(bracket_pairs(text))
    return put(put(text, *closing.span(), ""), *opening.span(), "")


def missed_bracket(text, chance):
    return put(text, *chance.choice(chance.choice(bracket_pairs(text))).span(), "")


def missed_term(text, chance):
    term = chance.choice([*re.finditer(rf"\s*[-+]\s*(?:{SIMPLE}\s*)+(?=[-+)}}]|$)", text)])
    return put(text, *term.span(), "")


def off_by_one(text, chance):
    script = chance.choice([*re.finditer(r"(?<=[_^])(?:\{([^{}=,\\*]*)\}|([a-pr-zA-Z]))", text)])
    return put(text, *script.span(), f"{{{script[1] or script[2]}{chance.choice('+-')}1}}")


def upside_down(text, chance):
    fraction = chance.choice([*FRACTION.finditer(text)])
    return put(text, *fraction.span(), rf"\frac{{{fraction[2]}}}{{{fraction[1]}}}")


def display_fraction(text, chance):
    return put(text, *chance.choice(keys(text, r"\\frac")).span(), r"\dfrac")


def slash(text, chance):
    fraction = chance.choice([*FRACTION.finditer(text)])
    return put(text, *fraction.span(), rf"\left[({fraction[1]})/({fraction[2]})\right]")


def extra_brackets(text, chance):
    fraction = chance.choice([*FRACTION.finditer(text)])
    part = chance.choice((1, 2))
    return put(text, *fraction.span(part), rf"\left({fraction[part]}\right)")


def first_power(text, chance):
    letter = chance.choice([*re.finditer(rf"{GREEK}(?![_^}}(])", text)])
    return put(text, letter.end(), letter.end(), "^1 ")


def commuted(text, chance):
    pattern = rf"(?<=[({{])({SIMPLE})\s*([-+])\s*({SIMPLE})(?=[)}}])"
    pair = chance.choice([*re.finditer(pattern, text)])
    return put(text, *pair.span(), f"{pair[2].strip('+')}{pair[3]} + {pair[1]}")


def expanded(text, chance):
    pattern = rf"(?<![_^])({GREEK})\s*\(({SIMPLE})\s*([-+])\s*({SIMPLE})\)(?![\^!])"
    factor, first, sign, second = (product := chance.choice([*re.finditer(pattern, text)])).groups()
    return put(text, *product.span(), rf"\left[{factor} \cdot {first} {sign} {factor} \cdot {second}\right]")


def squared_out(text, chance):
    square = chance.choice([*re.finditer(rf"(\([^()]*[-+][^()]*\)|{GREEK})\^2", text)])
    return put(text, *square.span(), rf"{square[1]} \cdot {square[1]}")


TYPOS = {
    wrong_digit: 3,
    wrong_letter: 4,
    wrong_letter_throughout: 1,
    wrong_sign: 3,
    missed_key: 4,
    stray_key: 2,
    missed_script: 2,
    missed_braces: 1,
    missed_brackets: 2,
    missed_bracket: 1,
    missed_term: 2,
    off_by_one: 2,
    upside_down: 1,
}
REWRITINGS = dict.fromkeys(
    (display_fraction, slash, extra_brackets, first_power, commuted, expanded, squared_out), 1
)


def retyped(text, habits, chance):
    """The name of a habit, and the text after it; or None if the habit finds nothing to change."""
    (habit,) = chance.choices([*habits], [*habits.values()])
    try:
        new = habit(text, chance)
    except IndexError:
        return None
    return (habit.__name__, new) if new != text else None
