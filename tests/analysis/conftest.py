"""Models of different structure, each with its R0 and disease-free state derived on paper."""

import random
import re
from dataclasses import dataclass

import pytest

from kermack.language import parse
from kermack.model.notation import as_text

# Every value differs, so that no two formulas agree by accident.
VALUES = {
    "b": 0.61, "b2": 0.43, "g": 0.17, "g2": 0.11, "s": 0.29, "m": 0.013, "m2": 0.071, "d": 0.037, "r": 0.053,
    "p": 0.31, "q": 0.23, "v": 0.019, "w": 0.007, "k": 0.083, "N": 1000, "M": 2700, "L": 19, "K": 640,
}  # fmt: skip


@dataclass(frozen=True)
class Case:
    """`R0` and the values of `free` are in the model language. What `free` omits is 0."""

    lines: str
    infected: str
    R0: str
    free: dict

    @property
    def text(self):
        used = set(re.findall(r"\w+", self.lines))
        values = [f"{name} = {value}" for name, value in VALUES.items() if name in used]
        return "\n".join([*(line.strip() for line in re.split(r"[;\n]", self.lines)), *values])

    @property
    def model(self):
        return parse(self.text)

    def formula(self, text):
        """An expression over the parameters, as SymPy's."""
        return parse(f"zz' = {text}").equations["zz"]

    def disguised(self, seed):
        """The model with its lines shuffled and its compartments misleadingly named, and the new names."""
        generator = random.Random(seed)
        old = self.model.compartments
        renamed = dict(zip(old, generator.sample([f"{c}x" for c in "SEIRVDAQTW"], len(old)), strict=True))
        lines = re.sub(r"\w+", lambda word: renamed.get(word[0], word[0]), self.text).splitlines()
        generator.shuffle(lines)
        return parse("\n".join(lines)), renamed

    def as_equations(self):
        """The same system with each derivative written out, so that its flows must be recovered."""
        rest = [line for line in self.text.splitlines() if "->" not in line and "'" not in line]
        equations = [f"{name}' = {as_text(rate)}" for name, rate in self.model.equations.items()]
        return parse("\n".join(equations + rest))


def deaths(names, rate="m"):
    return "".join(f"; {name} -> : {rate}*{name}" for name in names.split())


SEED = "; S(0) = N - I(0); I(0) = 3"

CASES = {
    "seir with births": Case(
        "-> S : m*N; S -> E : b*S*I/N; E -> I : s*E; I -> R : g*I" + deaths("S E I R") + SEED,
        "E I", "b*s/((s + m)*(g + m))", {"S": "N"},
    ),
    "recruitment and mass action": Case(
        "-> S : L; S -> I : b*S*I/1000; I -> R : g*I" + deaths("S I R"),
        "I", "b*L/(1000*m*(g + m))", {"S": "L/m"},
    ),
    "relapse": Case(
        "-> S : m*N; S -> I : b*S*I/N; I -> R : g*I; R -> I : r*R" + deaths("S I R") + SEED,
        "I R", "b*(r + m)/(m*(g + r + m))", {"S": "N"},
    ),
    "relapse and reinfection": Case(
        "-> S : m*N; S -> I : b*S*I/N; I -> R : g*I; R -> I : r*R + q*b*R*I/N" + deaths("S I R") + SEED,
        "I R", "b*(r + m)/(m*(g + r + m))", {"S": "N"},
    ),
    "reinfection": Case(
        "S -> I : b*S*I/N; I -> R : g*I; R -> I : q*b*R*I/N; S(0) = N - I(0) - R(0); I(0) = 3; R(0) = 400",
        "I", "b/g", {"S": "N"},
    ),
    "isolation of cases": Case(
        "S -> I : b*S*(I + q*Q)/N; I -> Q : k*I; I -> R : g*I; Q -> R : g2*Q" + SEED,
        "I Q", "b*(1 + q*k/g2)/(g + k)", {"S": "N"},
    ),
    "quarantine of contacts": Case(
        """S -> E : (1 - q)*b*S*I/N; S -> H : q*b*S*I/N; S -> Q : k*S*I/N; Q -> S : w*Q
        E -> I : s*E; I -> R : g*I; H -> R : g2*H""" + SEED,
        "E I", "(1 - q)*b/g", {"S": "N"},
    ),
    "treatment that fails": Case(
        "S -> I : b*S*(I + q*T)/N; I -> T : k*I; T -> I : r*T; I -> R : g*I; T -> R : g2*T" + SEED,
        "I T", "b*(r + g2 + q*k)/((g + k)*(r + g2) - k*r)", {"S": "N"},
    ),
    "saturating treatment": Case(
        "S -> I : b*S*I/N; I -> R : g*I + k*I/(1 + q*I)" + SEED, "I", "b/(g + k)", {"S": "N"},
    ),
    "treatment up to a capacity": Case(
        "S -> I : b*S*I/N; I -> R : g*I + min(k*I, L)" + SEED, "I", "b/(g + k)", {"S": "N"},
    ),
    "carriers": Case(
        "S -> I : (b*I + b2*C)*S/N; I -> C : p*g*I; I -> R : (1 - p)*g*I; C -> R : g2*C" + SEED,
        "I C", "b/g + p*b2/g2", {"S": "N"},
    ),
    "asymptomatic from the start": Case(
        """S -> I : p*b*S*(I + q*A)/N; S -> A : (1 - p)*b*S*(I + q*A)/N
        I -> R : g*I; A -> R : g2*A""" + SEED,
        "I A", "b*(p/g + (1 - p)*q/g2)", {"S": "N"},
    ),
    "fast and slow tuberculosis": Case(
        "-> S : m*N; S -> I : p*b*S*I/N; S -> E : (1 - p)*b*S*I/N; E -> I : k*E + q*b*E*I/N; I -> : d*I"
        + deaths("S E I") + SEED,
        "E I", "b*(p + (1 - p)*k/(k + m))/(m + d)", {"S": "N"},
    ),
    "stages": Case(
        "S -> I : S*(b*I + b2*J + r*A)/N; I -> J : s*I; J -> A : k*J; A -> : d*A" + SEED,
        "I J A", "b/s + b2/k + r/d", {"S": "N"},
    ),
    "funerals": Case(
        """S -> E : S*(b*I + b2*D)/N; E -> I : s*E; I -> R : (1 - p)*g*I
        I -> D : p*g*I; D -> B : g2*D""" + SEED,
        "E I D", "b/g + p*b2/g2", {"S": "N"},
    ),
    "two strains": Case(
        "S -> I : b*S*I/N; S -> J : b2*S*J/N; I -> R : g*I; J -> R : g2*J" + SEED,
        "I J", "max(b/g, b2/g2)", {"S": "N"},
    ),
    "superinfection": Case(
        "S -> I : b*S*I/N; S -> J : b2*S*J/N; I -> J : q*b2*I*J/N; I -> S : g*I; J -> S : g2*J" + SEED,
        "I J", "max(b/g, b2/g2)", {"S": "N"},
    ),
    "secondary infections": Case(
        """S -> I : b*S*(I + X)/N; S -> J : b2*S*(J + Y)/N; I -> A : g*I; J -> B : g2*J
        A -> Y : q*b2*A*(J + Y)/N; B -> X : q*b*B*(I + X)/N; X -> R : g*X; Y -> R : g2*Y
        S(0) = N - A(0) - I(0); I(0) = 3; A(0) = 200""",
        "I J X Y", "max(b/g, b2/g2)", {"S": "N"},
    ),
    "two groups": Case(
        """S -> I : S*(b*I/N + k*J/M); U -> J : U*(r*I/N + b2*J/M); I -> R : g*I; J -> Z : g2*J
        U(0) = M""" + SEED,
        "I J", "(b/g + b2/g2 + sqrt((b/g - b2/g2)^2 + 4*k*r/(g*g2)))/2", {"S": "N", "U": "M"},
    ),
    "two patches with travel": Case(
        """S -> I : b*S*I/(S + I); U -> J : b*U*J/(U + J); I -> S : g*I; J -> U : g2*J
        S -> U : v*S; U -> S : w*U; I -> J : k*I; J -> I : k*J""" + SEED,
        "I J", "2*b/(g + g2 + 2*k - sqrt((g - g2)^2 + 4*k^2))", {"S": "N*w/(v + w)", "U": "N*v/(v + w)"},
    ),
    "saturating incidence": Case(
        "-> S : m; S -> I : b*S*I/(1 + k*S + q*I); I -> R : g*I" + deaths("S I R"),
        "I", "b/((1 + k)*(g + m))", {"S": "1"},
    ),
    "exponential incidence": Case(
        "S -> I : b*S*(1 - exp(-q*I/N)); I -> R : g*I" + SEED, "I", "b*q/g", {"S": "N"},
    ),
    "media coverage": Case(
        "S -> I : (b - b2*I/(L + I))*S*I/N; I -> R : g*I" + SEED, "I", "b/g", {"S": "N"},
    ),
    "reduced contact": Case(
        "S -> E : (b - r)*S*I/N; E -> I : s*E; I -> R : g*I" + SEED, "E I", "(b - r)/g", {"S": "N"},
    ),
    "reduced contact without latency": Case(
        "S -> I : (b - r)*S*I/N; I -> R : g*I" + SEED, "I", "(b - r)/g", {"S": "N"},
    ),
    "environmental reservoir": Case(
        "S -> I : b*S*I/N + r*S*W/(K + W); I -> R : g*I; -> W : k*I; W -> : d*W" + SEED,
        "I W", "b/g + r*N*k/(K*g*d)", {"S": "N"},
    ),
    "virus within a host": Case(
        "-> T : L; T -> : m*T; T + V -> I : w*T*V; I -> : g*I; -> V : s*I; V -> : b*V",
        "I V", "w*L*s/(g*(b*m + w*L))", {"T": "L/m"},
    ),
    "vertical transmission": Case(
        "-> S : m*(N - p*I); -> I : p*m*I; S -> I : b*S*I/N; I -> R : g*I" + deaths("S I R") + SEED,
        "I", "(b + p*m)/(g + m)", {"S": "N"},
    ),
    "deaths from the disease": Case(
        "-> S : L; S -> I : b*S*I/P; I -> R : g*I; I -> : d*I; P = S + I + R" + deaths("S I R"),
        "I", "b/(g + d + m)", {"S": "L/m"},
    ),
    "births that follow the total": Case(
        "-> S : (1 - p)*m*P; -> R : p*m*P; S -> I : b*S*I/P; I -> R : g*I; P = S + I + R"
        + deaths("S I R") + SEED,
        "I", "b*(1 - p)/(g + m)", {"S": "(1 - p)*N", "R": "p*N"},
    ),
    "logistic births": Case(
        "-> S : r*P*(1 - P/K); S -> I : b*S*I/1000; I -> R : g*I; P = S + I + R" + deaths("S I R") + SEED,
        "I", "b*K*(1 - m/r)/(1000*(g + m))", {"S": "K*(1 - m/r)"},
    ),
    "rabies in foxes": Case(
        """S' = r*S*(1 - S/K) - b*S*I/1000; E' = b*S*I/1000 - (s + m + r*S/K)*E; I' = s*E - (d + m + r*S/K)*I
        S(0) = 100""",
        "E I", "b*K*s/(1000*(s + m + r)*(d + m + r))", {"S": "K"},
    ),
    "leaky vaccine that wanes": Case(
        "S -> I : b*S*I/N; V -> I : q*b*V*I/N; S -> V : v*S; V -> S : w*V; I -> R : g*I; R -> S : r*R" + SEED,
        "I", "b*(w + q*v)/(g*(v + w))", {"S": "N*w/(v + w)", "V": "N*v/(v + w)"},
    ),
    "vaccinated beforehand": Case(
        """S -> I : b*S*I/N; V -> I : q*b*V*I/N; I -> R : g*I
        S(0) = (1 - p)*N - I(0); V(0) = p*N; I(0) = 3""",
        "I", "b*(1 - p + q*p)/g", {"S": "(1 - p)*N", "V": "p*N"},
    ),
    "maternal immunity": Case(
        "-> A : m*N; A -> S : k*A; S -> I : b*S*I/N; I -> R : g*I" + deaths("A S I R") + SEED,
        "I", "b*k/((k + m)*(g + m))", {"A": "m*N/(k + m)", "S": "k*N/(k + m)"},
    ),
    "host and vector": Case(
        """S -> I : b*S*Y/N; I -> R : g*I; -> X : m2*M; X -> Y : b2*X*I/N""" + deaths("X Y", "m2") + SEED,
        "I Y", "sqrt(b*b2*M/(N*g*m2))", {"S": "N", "X": "M"},
    ),
    "vector and direct transmission": Case(
        """S -> I : b*S*Y/N + r*S*I/N; I -> R : g*I; -> X : m2*M; X -> Y : b2*X*I/N"""
        + deaths("X Y", "m2") + SEED,
        "I Y", "(r/g + sqrt((r/g)^2 + 4*b*b2*M/(N*g*m2)))/2", {"S": "N", "X": "M"},
    ),
    "two hosts and a vector": Case(
        """S -> I : b*S*Y/N; I -> S : g*I; U -> J : r*U*Y/K; J -> U : g2*J; U(0) = K
        -> X : m2*M; X -> Y : X*(b2*I/N + k*J/K)""" + deaths("X Y", "m2") + SEED,
        "I J Y", "sqrt(M*(b*b2/(N*g) + r*k/(K*g2))/m2)", {"S": "N", "U": "K", "X": "M"},
    ),
    "vector with larvae": Case(
        """S -> I : b*S*Y/N; I -> R : g*I; -> A : s*(1 - A/M)*(X + Y); A -> X : k*A; A -> : d*A
        X -> Y : b2*X*I/N; X(0) = 100""" + deaths("X Y", "m2") + SEED,
        "I Y", "sqrt(b*b2*M*(k/m2 - (k + d)/s)/(N*g*m2))",
        {"S": "N", "A": "M*(1 - m2*(k + d)/(s*k))", "X": "M*(k/m2 - (k + d)/s)"},
    ),
    "three species in a ring": Case(
        "x' = b*z*(1 - x) - g*x; y' = b2*x*(1 - y) - g2*y; z' = s*y*(1 - z) - k*z",
        "x y z", "(b*b2*s/(g*g2*k))^(1/3)", {},
    ),
    "implicit susceptibles": Case(
        "E' = b*I*(N - E - I - R)/N - s*E; I' = s*E - g*I; R' = g*I; I(0) = 3; R(0) = 400",
        "E I", "b/g", {},
    ),
    "running total beside the equations": Case(
        "C' = b*S*I/1000; S' = -b*S*I/1000; I' = b*S*I/1000 - g*I; R' = g*I; C(0) = 50" + SEED,
        "I", "b*N/(1000*g)", {"S": "N"},
    ),
    "force of infection by name": Case(
        "S' = -f*S; E' = f*S - s*E; I' = s*E - g*I; R' = g*I; f = b*I/(S + E + I + R); R(0) = 400" + SEED,
        "E I", "b/g", {"S": "N + 400"},
    ),
}  # fmt: skip


@pytest.fixture(params=CASES.values(), ids=CASES.keys())
def case(request):
    """Each model of the collection in turn."""
    return request.param


@pytest.fixture
def values():
    return dict(VALUES)


@pytest.fixture
def written():
    """`parse`, for a model written on one line with semicolons."""
    return lambda text: parse(text.replace(";", "\n"))
