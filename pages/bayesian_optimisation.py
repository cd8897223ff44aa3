"""Bayesian optimisation: why does the search go there next?"""

from pages.components.learn import bo
from pages.components.learn.course import Lesson, course

RULES = r"""
With the GP's mean $\mu$, its deviation $s$, the best value $y^*$, and $u = (y^* - \mu) / s$:

| Rule | Goes to |
| --- | --- |
| Expected improvement | the highest $s\,(u\,\Phi(u) + \phi(u))$ |
| Probability of improvement | the highest $\Phi(u)$ |
| Confidence bound | the lowest $\mu - b\, s$, for a width $b$ |
| Thompson sampling | the minimum of one function drawn from the GP |
"""

LESSONS = {
    "loop": Lesson(
        "1 · The loop",
        "Guess, choose, measure",
        "You want the lowest point of a hidden function, and each measurement is dear. So:\n\n"
        "1. **Guess** the function with a GP.\n"
        "2. **Choose** the most promising place. The pink curve scores every place.\n"
        "3. **Measure** there, and repeat.",
        "Press **Next step** until you think that it has the minimum. Then show the truth.",
        "It never learns the whole function. High ground stays vague, as it does not matter.",
        r"""
$$x_{n+1} = \arg\max_x\; a(x \mid x_1, y_1, \dots, x_n, y_n), \qquad y_{n+1} = f(x_{n+1})$$

The score $a$ is the **acquisition function**. It costs no measurement,
so it can be tried everywhere.
""",
        bo.loop,
    ),
    "improvement": Lesson(
        "2 · Improvement",
        "What a place is worth",
        "At any x, the GP's belief is a bell curve, drawn on its side at the right. Only its pink "
        "tail, below the best so far, would be a gain.\n\n**Expected improvement** (EI) is the "
        "chance of landing in that tail, times the average gain if you do.",
        "Drag the red ring next to the best point, then to the middle of a wide gap.",
        "A likely small gain and an unlikely large one can be worth the same. At a measured point, "
        "EI is 0.",
        r"""
With mean $\mu$, deviation $s$, best value $y^*$ and $u = (y^* - \mu) / s$:

$$\mathrm{EI} = E[\max(y^* - f(x),\, 0)] = s\,\big(u\,\Phi(u) + \phi(u)\big)$$

$\phi$ is the standard bell curve, and $\Phi(u)$, its area below $u$, is the pink area.
""",
        bo.improvement,
    ),
    "explore": Lesson(
        "3 · Explore or exploit",
        "Four ways to choose",
        "To **exploit** is to go where the guess is low. To **explore** is to go where the doubt "
        "is large.\n\nProbability of improvement takes any sure gain, however small. The bound "
        "trusts the band's lower edge. Thompson draws one function, and acts as if it were true.",
        "Press **Be greedy**. Then start again, and take 8 steps with expected improvement.",
        "Greed measures the first valley again and again, and never finds the deeper one.",
        RULES,
        bo.rules,
    ),
    "duel": Lesson(
        "4 · Your turn",
        "You against the optimiser",
        "You and the optimiser each get the same hidden function and eight measurements. This "
        "is the optimiser that the Calibrate page uses, and it knows no more than you do.",
        "Click eight times to find the lowest value. Then play another function.",
        "You probably spread out at first and then closed in. That is explore and exploit, by "
        "instinct.",
        r"""
The curves on the right are the best value after $n$ measurements, $\min(y_1, \dots, y_n)$.
The gap between that and the true minimum is called the **regret**.

The optimiser spreads three points out, then fits a Matérn 5/2 GP and follows expected improvement.
""",
        bo.duel,
    ),
    "failures": Lesson(
        "5 · When it fails",
        "Three ways to go wrong",
        "The search is only as good as its GP. Assume too much smoothness, and it overlooks what "
        "it thinks impossible. Ignore noise, and it chases luck. Add dimensions, and the same "
        "points leave almost everything unseen.",
        "Shorten the assumed length until the left search finds the well. Then change topic.",
        "A narrow band does not mean a right one. It only says what follows from the assumptions.",
        r"""
To leave no place further than one lengthscale $\ell$ from a point takes of the order of

$$(1 / 2\ell)^{\,d}$$

points in $d$ dimensions. With $\ell = 0.1$ that is 5 in one dimension, 3,125 in five,
and 244 million in twelve.
""",
        bo.failures,
    ),
    "playground": Lesson(
        "Playground",
        "Every control",
        "Search a test function or a model's fitness, in one dimension or two. Click to overrule "
        "the optimiser. **Save animation** gives one file that replays the search offline.",
        "Take fifteen steps on Branin with each acquisition function.",
        "Branin has three equally deep valleys. Some rules find them all, and some settle in one.",
        RULES,
        bo.playground,
        height=335,
    ),
}

course(
    prefix="bo",
    title="Bayesian optimisation",
    question="Why does the search go there next?",
    lessons=LESSONS,
)
