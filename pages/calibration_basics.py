"""Calibration basics: what does it mean to fit a simulation to data?"""

from pages.components.learn import basics
from pages.components.learn.course import Lesson, course

LESSONS = {
    "moment": Lesson(
        "1 · A moment",
        "Match a number, not a path",
        "A price strays from its value. Each day traders close a share of the gap, the **pull**, "
        "and news opens it again. How strong is the pull?\n\nA simulation has news of its own, so "
        "it never retraces the data. Instead, sum each series up in a number, a **moment**. Here "
        "it is persistence: how much of today's gap is left tomorrow.",
        "Drag the ring until the model's persistence is the data's.",
        "The series now look alike, though no day agrees. Any pull inside the band would do: "
        "the data's moment has an error too.",
        r"""
$$x_{t+1} = (1 - \text{pull})\, x_t + \text{news} \cdot z_t, \qquad z_t \sim N(0, 1)$$

Persistence is the correlation of $x_t$ with $x_{t+1}$, which tends to $1 - \text{pull}$.
The data is 500 days of this model with a pull of 0.3 and news of 1. The first 200 are drawn.
""",
        basics.moment,
    ),
    "surface": Lesson(
        "2 · A surface",
        "From moments to a surface",
        "Now the size of the **news** is unknown too, so take a second moment: the spread of the "
        "series.\n\nMeasure each gap in standard errors, square it, and add. That sum is the "
        "**fitness**, and lower is better. Work it out at every setting, and you have a surface.",
        "Drag the ring along one orange line, then along the other.",
        "One moment leaves a whole line of answers. Two cross at a point, which is near the truth "
        "but not on it, as the data is only a sample.",
        r"""
This is the **method of simulated moments**. With the data's moments $m_j$, their standard errors
$s_j$, and the model's mean moments $\bar m_j(\theta)$ over ten simulations:

$$F(\theta) = \sum_j \left( \frac{\bar m_j(\theta) - m_j}{s_j} \right)^2$$

Here $s_j$ is the deviation over 200 samples of the true model. With real data it is bootstrapped.
""",
        basics.surface,
    ),
    "noise": Lesson(
        "3 · Noise and seeds",
        "Give every setting the same luck",
        "A simulation is random, so its fitness is too. With new shocks at each point, the lowest "
        "point may only be the luckiest.\n\nA **seed** fixes the shocks. Share one among all the "
        "points, and only the parameter differs between them.",
        "Slide the seed. Then raise the repetitions, and slide it again.",
        "A shared seed makes the curve smooth, but not right: its minimum still moves with the "
        "seed. Repetitions steady it, at the data's answer and not at the truth.",
        r"""
With $R$ repetitions, each as long as the data, the variance of the estimate is

$$\left(1 + \tfrac1R\right) V$$

where $V$ comes from the data's own luck. No amount of simulation removes $V$.
Sharing shocks among points is known as **common random numbers**, and Fitscape always does it.
""",
        basics.noise,
    ),
    "ridge": Lesson(
        "4 · A ridge",
        "A ridge, and why a slice hides it",
        "Say that the pull is the **share** of traders who act on value, times the **strength** "
        "of each. Many weak traders then move the price just as a few strong ones do. The best "
        "fits form a **ridge**.\n\nA **slice** varies one parameter and holds the other. A "
        "**profile** refits the other at every point.",
        "Drag the ring up and down, to hold the share at other values.",
        "Every slice has a clear minimum, and each gives another answer. The profile is flat, "
        "until the share would have to pass 1: this data cannot tell the strength.",
        r"""
$$\text{slice}(a) = F(a,\, b_0), \qquad \text{profile}(a) = \min_b F(a,\, b)$$

Only the product $ab$ enters the model, so neither is **identified**, and more data would not help.
On Surface, **Refit the others** turns a slice into a profile.
""",
        basics.ridge,
    ),
    "wrong-fit": Lesson(
        "5 · A wrong fit",
        "A good fit can be wrong",
        "Let the real market **herd**, so that calm and wild spells alternate. Our model has no "
        "such thing.\n\nYet two parameters can match two moments exactly, whatever made the data. "
        "The test is in the moments that were **not fitted**: how fat the tails are, and whether "
        "large changes cluster.",
        "Raise the herding, and watch the four bars.",
        "The fitted gaps stay at 0 while the model goes plainly wrong. Fit more moments than "
        "parameters, and keep some back. Checks does both tests.",
        r"""
The data's news is scaled by $e^{h v_t}$, for herding $h$ and a slow random mood $v_t$.

Fat tails is the kurtosis of the daily changes. Clustering is the correlation of one change's size
with the next's. Each error is the deviation over 200 samples of the fitted model.

With $q$ moments and $p$ parameters, a test of the fit has $q - p$ degrees of freedom: here, none.
""",
        basics.wrong_fit,
    ),
}

course(
    prefix="basics",
    title="Calibration basics",
    question="What does it mean to fit a simulation to data?",
    lessons=LESSONS,
)
