"""LaTeX as a physicist writes it: 1/√(2π), 1 − β², mc² and sin α.

Only the layout changes. Nothing is expanded, factored or cancelled, so a chapter still chooses the
form of its result, and the object that it displays is the one that its claim checks.
"""

import re
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

_STYLE = {"mat_delim": "(", "ln_notation": True, "inv_trig_style": "full", "fold_frac_powers": True}
_UNBRACKETED = (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)
_TALL = re.compile(r"\\(frac|int|sum)")


def _name(symbol: sp.Basic) -> str:
    """A key that is alphabetical, but for y before ϕ as an index, γ before β and m before c."""
    name = re.sub("[{}]", "", str(symbol)).replace("\\", "~").replace("gamma", "b")
    return "m~" if name == "c" else name


def _names(expression: sp.Basic) -> list[str]:
    return sorted(map(_name, expression.free_symbols))


def _degree(expression: sp.Basic) -> Any:
    """How many symbols are multiplied or divided in it."""
    if expression.is_Pow and expression.exp.is_Rational:
        return abs(expression.exp) * _degree(expression.base)
    parts = [_degree(part) for part in expression.args]
    return max(parts) if expression.is_Add else sum(parts, int(expression.is_Symbol))


def _place(factor: sp.Expr) -> tuple[int, bool, list[str]]:
    """Numbers, symbols and brackets, and last whatever could seem to act on what follows it."""
    base = factor.base if factor.is_Pow else factor
    name = _name(base) if base.is_Symbol else ""
    kinds = [
        factor.is_number,
        base.is_Symbol and not name.startswith(("~sin", "~cos", "~tan", "~partial")),
        isinstance(base, AppliedUndef),
        base.is_Add or base.is_Mul,
        not (name.startswith("~partial") or isinstance(base, sp.Derivative | sp.Integral | sp.Sum)),
        True,
    ]
    return kinds.index(True), not isinstance(base, sp.exp | sp.sin), _names(factor)


def _one_root(number: sp.Rational, factors: list[sp.Expr]) -> tuple[sp.Rational, list[sp.Expr]]:
    """Gather the square roots of positive quantities, so that √2/(2√π) is 1/√(2π)."""
    roots = [f for f in factors if f.is_Pow and f.exp**2 == sp.S.One / 4 and f.base.is_positive]
    square = sp.Mul(*(root**2 for root in roots))
    whole = sp.numer(square.as_coeff_Mul(rational=True)[0])
    if number.q % whole == 0:
        number, square = number * whole, square / whole**2
    inverted = sp.numer(square) == 1
    base, power = (1 / square, -sp.S.Half) if inverted else (square, sp.S.Half)
    gathered = [sp.Pow(base, power, evaluate=False)] if roots and base != 1 else []
    return number, [*gathered, *(f for f in factors if f not in roots)]


def _fewer_signs(number: sp.Rational, factors: list[sp.Expr]) -> tuple[sp.Rational, list[sp.Expr]]:
    """Write −(f − 1) as 1 − f, if there is just one bracket that could take the sign."""
    powers = [factor.as_base_exp() for factor in factors]
    able = [
        i
        for i, (base, power) in enumerate(powers)
        if power.is_odd and base.is_Add and len(base.args) == 2 and base.as_coeff_Add()[0] < 0
    ]
    if number > 0 or len(able) != 1:
        return number, factors
    return -number, [(-b) ** p if i in able else factors[i] for i, (b, p) in enumerate(powers)]


def _inverse(factor: sp.Expr) -> sp.Expr | None:
    """What stands for a factor under the line, if it belongs there."""
    if not (factor.is_Pow and factor.exp.is_Rational and factor.exp < 0):
        return None
    return factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)


class _Printer(LatexPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        """The simplest terms come first, but a sum does not open with a minus if it need not."""
        minus = {term: term.could_extract_minus_sign() for term in expr.args}
        terms = sorted(expr.args, key=lambda t: (_degree(t), minus[t], " ".join(_names(t)).lower()))
        return sorted(terms, key=lambda t: (t.is_Order, minus[terms[0]] and minus[t]))

    def _small(self, expr: sp.Expr) -> str:
        """An exponent or a limit, whose fractions take a slash."""
        return latex(expr, fold_short_frac=True, symbol_names=self._settings["symbol_names"])

    def _product(self, factors: list[sp.Expr], alone: bool = False) -> str:
        """The factors side by side. A sum that stands `alone` on its line needs no brackets."""
        text = ""
        for i, factor in enumerate(factors):
            part = self._print(factor)
            last = i == len(factors) - 1
            if self._needs_mul_brackets(factor, last=last) and not (alone and len(factors) == 1):
                part = self._add_parens(part)
            if text:
                text += r" \cdot " if part[0].isdigit() else " "
            spaced = part.startswith(r"\sqrt") or _place(factor)[0] > 3
            text += part + r"\," * (spaced and not last)
        return text or "1"

    def _print_Mul(self, expr: sp.Expr) -> str:
        numbers, factors = sp.sift(sp.Mul.make_args(expr), lambda f: f.is_Number, binary=True)
        number = sp.Mul(*numbers)
        grouped = any(isinstance(f, sp.Mul | sp.UnevaluatedExpr) for f in factors)  # On purpose.
        if grouped or not (number.is_Rational and expr.is_commutative):
            return super()._print_Mul(expr)
        number, factors = _fewer_signs(*_one_root(number, factors))
        above, below = ([sp.Integer(n)] * (n != 1) for n in (abs(number.p), number.q))
        for factor in sorted(factors, key=_place):
            inverse = _inverse(factor)
            (above if inverse is None else below).append(factor if inverse is None else inverse)
        sign = "- " if number < 0 else ""
        if not below:
            return sign + self._product(above, alone=not sign)
        if self._settings["fold_short_frac"]:
            divisor = self._product(below)
            divisor = self._add_parens(divisor) if len(below) > 1 else divisor
            return f"{sign}{self._product(above)}/{divisor}"
        # Tall factors stand beside the fraction, and so does an exponential that has company.
        beside = [f for f in above if _TALL.search(self._print(f))]
        if sum(not f.is_number for f in above) > 1:
            beside = [f for f in above if f in beside or isinstance(f, sp.exp)]
        top = self._product([f for f in above if f not in beside], alone=True)
        before, after = sp.sift(beside, lambda f: f.is_number, binary=True)
        parts = [self._product(before)] if before else []
        parts.append(rf"\frac{{{top}}}{{{self._product(below, alone=True)}}}")
        return sign + " ".join([*parts, self._product(after)] if after else parts)

    def _print_Pow(self, expr: sp.Pow) -> str:
        return super()._print_Pow(expr) if _inverse(expr) is None else self._print_Mul(expr)

    def _print_ExpBase(self, expr: sp.exp, exp: str | None = None) -> str:
        return self._do_exponent(f"e^{{{self._small(expr.exp)}}}", exp)

    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if isinstance(expr, _UNBRACKETED):
            multiple, angle = expr.args[0].as_coeff_Mul()
            if multiple.is_Integer and angle.is_Symbol:
                power = f"^{{{exp}}}" if exp else ""
                return rf"\{expr.func.__name__}{power} {self._print(expr.args[0])}"
        return super()._print_Function(expr, exp)

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        function = expr.expr
        plain = isinstance(function, AppliedUndef) and function.args == expr.variables
        if plain and expr.derivative_count == 1:
            return rf"\frac{{d {self._print(function.func)}}}{{d {self._print(*function.args)}}}"
        return super()._print_Derivative(expr)

    def _print_Integral(self, expr: sp.Integral) -> str:
        (variable, *ends), *others = expr.limits
        if others or len(ends) != 2:
            return super()._print_Integral(expr)
        indefinite = super()._print_Integral(sp.Integral(expr.function, variable))
        lower, upper = map(self._small, ends)
        return indefinite.replace(r"\int", rf"\int_{{{lower}}}^{{{upper}}}", 1)


def latex(expression: Any, **options: Any) -> str:
    """As `sympy.latex`, with its `options`. `fold_short_frac` writes each fraction with a slash."""
    return _Printer(_STYLE | options).doprint(expression)
