"""Random typed OpenQASM 3 expressions, each with the value that the specification gives it.

Nothing here is shared with braidql. A bit[n], uint[n], int[n] or angle[n] is a string of n digits,
the highest first, and a float[n] is NumPy's.
"""

import math
import operator
import random
from fractions import Fraction

import numpy as np

WIDTHS = (2, 3, 4, 7, 64)
FLOATS = {16: np.float16, 32: np.float32, 64: np.float64}
SUMS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
QUOTIENTS = {
    "/": lambda a, b: math.trunc(Fraction(a, b)),
    "%": lambda a, b: a - b * math.trunc(Fraction(a, b)),
}
DIGITWISE = {"&": min, "|": max, "^": lambda a, b: "01"[a != b]}
RELATIONS = {
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt},
    **{"<=": operator.le, ">": operator.gt, ">=": operator.ge},
}
MOVES = {
    "({} << {})": lambda s, k: (s + "0" * k)[k:],
    "({} >> {})": lambda s, k: ("0" * k + s)[: len(s)],
    "rotl({}, {})": lambda s, k: s[k % len(s) :] + s[: k % len(s)],
    "rotr({}, {})": lambda s, k: s[-k % len(s) :] + s[: -k % len(s)],
}


def digits(number, width):
    return format(number % 2**width, f"0{width}b")


def number(kind, text):
    return int(text, 2) - (2 ** len(text) if kind == "int" and text[0] == "1" else 0)


def radians(text):
    return int(text, 2) / 2 ** len(text) * 2 * math.pi


class Expressions:
    """Each method gives a text and its value. One seed gives the same texts for any `register`,
    which is what the bit[3] named c holds."""

    def __init__(self, seed, register):
        self.random = random.Random(seed)
        self.register = register
        self.declarations = []
        self.overflowed = False

    def pick(self, options):
        return self.random.choice(list(options))

    def sized(self, kind, width, depth):
        if depth <= 0:
            return self._leaf(kind, width)
        rules = [self._digitwise, self._inverted, self._reinterpreted]
        rules += {
            "bit": [self._moved, self._slice],
            "uint": [self._moved, self._arithmetic, self._arithmetic, self._ratio, self._resized],
            "int": [self._arithmetic, self._arithmetic, self._resized],
            "angle": [self._moved, self._turned, self._scaled, self._negated, self._rounded],
        }[kind]
        return self.pick(rules)(kind, width, depth - 1)

    def real(self, width, depth):
        if depth <= 0:
            value = self.random.randrange(1, 9000) / 1000
            return self._named(f"float[{width}]", value), FLOATS[width](value)
        if self.random.random() < 0.3:
            (a, x), (b, y) = self.real(width, depth - 1), self.sized("int", 3, depth - 1)
            return f"({a} + {b})", x + FLOATS[width](number("int", y))
        other = self.pick(w for w in FLOATS if w <= width)
        (a, x), (b, y) = self.real(width, depth - 1), self.real(other, 0)
        name, function = self.pick(SUMS.items())
        return f"({a} {name} {b})", function(x, y)

    def truth(self, depth):
        if depth > 1 and self.random.random() < 0.3:
            (a, x), (b, y) = self.truth(depth - 1), self.truth(depth - 1)
            return self.pick([(f"({a} && !{b})", x and not y), (f"({a} || {b})", x or y)])
        kind, width = self.pick(["bit", "uint", "int", "angle"]), self.pick([3, 3, 3, 4])
        a, x = self.sized(kind, width, depth - 1)
        name, relation = self.pick(RELATIONS.items())
        form, k = self.random.randrange(5), self.random.randrange(-width, width)
        if form == 0:
            return f"bool({a})", "1" in x
        if form == 1:
            return f"bool({a}[{k}])", x[::-1][k] == "1"
        if form == 2:
            return f"(popcount({a}) {name} 2)", relation(x.count("1"), 2)
        if form == 3 and kind != "angle":
            return f"({k} {name} {a})", relation(k, number(kind, x))
        b, y = self.sized(kind, width, depth - 1)
        return f"({a} {name} {b})", relation(number(kind, x), number(kind, y))

    def _named(self, type_name, literal):
        name = f"v{len(self.declarations)}"
        self.declarations.append(f"const {type_name} {name} = {literal};")
        return name

    def _leaf(self, kind, width):
        if width == 3 and self.random.random() < 0.7:
            return "c" if kind == "bit" else f"{kind}[3](c)", self.register
        text = digits(self.random.getrandbits(width), width)
        literal = number(kind, text) if kind in ("int", "uint") else f'"{text}"'
        if kind == "angle":
            literal = f"angle[{width}]({literal})" if width > 50 else radians(text) - 2 * math.pi
        return self._named(f"{kind}[{width}]", literal), text

    def _digitwise(self, kind, width, depth):
        (a, x), (b, y) = self.sized(kind, width, depth), self.sized(kind, width, depth)
        name, function = self.pick(DIGITWISE.items())
        return f"({a} {name} {b})", "".join(map(function, x, y))

    def _inverted(self, kind, width, depth):
        a, x = self.sized(kind, width, depth)
        return f"(~{a})", x.translate(str.maketrans("01", "10"))

    def _reinterpreted(self, kind, width, depth):
        sources = {"bit": ["uint", "int", "angle"], "uint": ["bit", "int"], "int": ["bit", "uint"]}
        a, x = self.sized(self.pick(sources.get(kind, ["bit"])), width, depth)
        return f"{kind}[{width}]({a})", x

    def _moved(self, kind, width, depth):
        a, x = self.sized(kind, width, depth)
        (form, function), k = self.pick(MOVES.items()), self.random.randrange(width + 2)
        return form.format(a, k), function(x, k)

    def _slice(self, kind, width, depth):
        a, x = self.sized(self.pick(["bit", "uint", "int", "angle"]), width + 2, depth)
        first = self.random.randrange(3)
        return f"{a}[{first}:{first + width - 1}]", x[::-1][first : first + width][::-1]

    def _resized(self, kind, width, depth):
        source = self.pick(["int", "uint"])
        a, x = self.sized(source, self.pick(WIDTHS), depth)
        return f"{kind}[{width}]({a})", digits(number(source, x), width)

    def _nonzero(self, kind, width, depth):
        a, x = self.sized(kind, width, depth)
        one = f'angle[{width}]("{digits(1, width)}")' if kind == "angle" else "1"
        return f"({a} | {one})", x[:-1] + "1"

    def _arithmetic(self, kind, width, depth):
        """The cast makes the value the same whether or not an overflow wraps at once."""
        name, function = self.pick([*SUMS.items(), *QUOTIENTS.items()])
        other = self.pick(w for w in WIDTHS if w <= width)
        a, x = self.sized(kind, width, depth)
        b, y = (self._nonzero if name in QUOTIENTS else self.sized)(kind, other, depth)
        exact = function(number(kind, x), number(kind, y))
        self.overflowed |= number(kind, digits(exact, width)) != exact
        return f"{kind}[{width}]({a} {name} {b})", digits(exact, width)

    def _ratio(self, kind, width, depth):
        (a, x), (b, y) = self.sized("angle", width, depth), self._nonzero("angle", width, depth)
        self.overflowed |= int(x, 2) % int(y, 2) != 0
        return f"({a} / {b})", digits(int(x, 2) // int(y, 2), width)

    def _wrapped(self, steps, width):
        self.overflowed |= not 0 <= steps < 2**width
        return digits(steps, width)

    def _turned(self, kind, width, depth):
        name, other = self.pick("+-"), self.pick(w for w in WIDTHS if w <= width)
        (a, x), (b, y) = self.sized(kind, width, depth), self.sized(kind, other, depth)
        return f"({a} {name} {b})", self._wrapped(
            SUMS[name](int(x, 2), int(y.ljust(width, "0"), 2)), width
        )

    def _scaled(self, kind, width, depth):
        (a, x), (b, y) = self.sized(kind, width, depth), self._nonzero("uint", width, depth)
        steps, factor = int(x, 2), int(y, 2)
        forms = {f"({a} * {b})": steps * factor, f"({b} * {a})": steps * factor}
        text, result = self.pick({**forms, f"({a} / {b})": steps // factor}.items())
        self.overflowed |= text == f"({a} / {b})" and width < 64 and steps % factor != 0
        return text, self._wrapped(result, width)

    def _negated(self, kind, width, depth):
        a, x = self.sized(kind, width, depth)
        return f"(-{a})", self._wrapped(-int(x, 2), width)

    def _rounded(self, kind, width, depth):
        a, x = self.sized(kind, self.pick(WIDTHS), depth)
        kept, rest = x[:width].ljust(width, "0"), x[width:].rstrip("0")
        up = rest > "1" or (rest == "1" and kept[-1] == "1")
        return f"angle[{width}]({a})", digits(int(kept, 2) + up, width)
