"""The 33 parameters by sector, under the original's names, and the outputs."""

from functools import partial

from abm_core.model import Output, Parameter

_state = partial(Parameter, group="State, credit and wages")
_maker = partial(Parameter, group="Machine makers")
_producer = partial(Parameter, group="Consumer-good producers")

PARAMETERS = (
    _state("tr", 0, 0.3, 0.1, "tr", "tax rate on profit"),
    _state("Lambda", 0.01, 4, 2, "Λ", "credit limit"),
    _state("r", 0.005, 0.05, 0.01, "r", "interest rate"),
    _maker("NW10", 200, 5000, 1000, "NW₁", "maker's first cash"),
    _maker("Phi3", 0, 0.5, 0.1, "Φ₃", "new maker's least cash"),
    _maker("Phi4", 0.5, 1, 0.9, "Φ₄", "new maker's most cash"),
    _maker("alpha1", 1, 5, 3, "α₁", "lean to good innovations"),
    _maker("beta1", 1, 5, 3, "β₁", "lean to bad innovations"),
    _maker("alpha2", 1, 5, 2, "α₂", "lean to strong entrants"),
    _maker("beta2", 1, 5, 4, "β₂", "lean to weak entrants"),
    _maker("gamma", 0.2, 0.8, 0.5, "γ", "new contacts per old one"),
    _maker("mu1", 0.01, 0.2, 0.08, "μ₁", "makers' mark-up"),
    _maker("nu", 0.01, 0.2, 0.04, "ν", "research share of sales"),
    _maker("x1inf", -0.3, -0.1, -0.15, "x₁⁻", "worst innovation"),
    _maker("x1sup", 0.1, 0.3, 0.15, "x₁⁺", "best innovation"),
    _maker("x5", 0, 1, 0.3, "x₅", "new maker's possible lead"),
    _maker("xi", 0.2, 0.8, 0.5, "ξ", "research that innovates"),
    _maker("zeta1", 0.1, 0.6, 0.3, "ζ₁", "ease of innovating"),
    _maker("zeta2", 0.1, 0.6, 0.3, "ζ₂", "ease of imitating"),
    _producer("NW20", 200, 5000, 1000, "NW₂", "producer's first cash"),
    _producer("Phi1", 0, 0.5, 0.1, "Φ₁", "new producer's least size"),
    _producer("Phi2", 0.5, 1, 0.9, "Φ₂", "new producer's most size"),
    _producer("chi", 0.2, 5, 1, "χ", "market selection"),
    _producer("f2min", 1e-6, 1e-3, 1e-5, "f₂", "least viable share"),
    _producer("iota", 0, 0.3, 0.1, "ι", "stock wanted"),
    _producer("m2", 10, 100, 40, "m₂", "goods per machine"),
    _producer("mu20", 0.1, 0.5, 0.3, "μ₂", "producer's first mark-up"),
    _producer("omega1", 0.2, 5, 1, "ω₁", "weight of price"),
    _producer("omega2", 0.2, 5, 1, "ω₂", "weight of unfilled demand"),
    _producer("u", 0.5, 1, 0.75, "u", "planned use of capacity"),
    _producer("upsilon", 0.01, 0.1, 0.04, "υ", "mark-up's response"),
    _state("phi", 0, 1, 0.4, "φ", "unemployment benefit"),
    _state("psi2", 0.95, 1.05, 1, "ψ₂", "wage's link to productivity"),
)

# Bounds can be widened, but the rules mean nothing unless these are above 0.
POSITIVE = ("alpha1", "beta1", "alpha2", "beta2", "m2", "mu20", "u")

OUTPUTS = (
    Output("gdp_growth", "growth of log GDP"),
    Output("gdp", "goods made plus machines delivered"),
    Output("consumption", "goods sold"),
    Output("investment", "capacity delivered"),
    Output("unemployment", "share of the labour force without work"),
    Output("productivity", "output of a worker"),
    Output("price", "consumer price index"),
    Output("exits_1", "share of makers that leave"),
    Output("exits_2", "share of producers that leave"),
    Output("concentration_1", "makers' Herfindahl index; 0 with equal shares"),
    Output("markup", "producers' mark-up"),
)
