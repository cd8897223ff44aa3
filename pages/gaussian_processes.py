"""Gaussian processes: how do points become a surface with uncertainty?"""

from pages.components.learn import gp
from pages.components.learn.course import Lesson, course

POSTERIOR = r"""
With $K$ the kernel between the points seen, $k_x$ that between them and $x$, $y$ their values and
$\sigma_n$ the noise, the value at $x$ is normal with

$$\mu(x) = k_x^\top (K + \sigma_n^2 I)^{-1} y$$

$$s^2(x) = k(x, x) - k_x^\top (K + \sigma_n^2 I)^{-1} k_x$$

The band is $\mu \pm 1.96\, s$. The values $y$ do not appear in $s$.
"""

LESSONS = {
    "two-values": Lesson(
        "1 · Two values",
        "From two values to a function",
        "Take an unknown function, and its values at two places, A and B. Each is a random number "
        "with a bell curve. If the places are close, the two tend to agree, so **seeing A tells "
        "you about B**.\n\nA Gaussian process (GP) says this of every set of places at once.",
        "Drag B away from A. Then drag A up and down.",
        "The ellipse loses its tilt, the bell widens, and its centre goes back to 0: a distant "
        "point tells you nothing.",
        r"""
Two standard normal values with correlation $\rho$. Once $A = a$ is seen,

$$B \mid A = a \;\sim\; N(\rho\, a,\; 1 - \rho^2)$$

Here $\rho = e^{-d^2 / 2\ell^2}$ for places $d$ apart, with $\ell = 0.18$.
""",
        gp.two_values,
    ),
    "kernels": Lesson(
        "2 · Kernels",
        "The kernel is the assumption",
        "The **kernel** is the rule for how closely any two places agree: their covariance. That "
        "one rule decides which functions the GP finds believable before it has seen any data."
        "\n\nAdd two kernels and their patterns add. Multiply them and one shapes the other.",
        "Change RBF to Matérn 1/2. Then make it Linear, plus Periodic.",
        "A sharp tip on the kernel gives rough functions. The sum gives a trend with seasons.",
        r"""
For places $d$ apart, lengthscale $\ell$, period $p$, and $r = d / \ell$:

| Kernel | $k$ |
| --- | --- |
| RBF | $e^{-r^2/2}$ |
| Matérn 5/2 | $(1 + \sqrt5 r + 5r^2/3)\, e^{-\sqrt5 r}$ |
| Matérn 3/2 | $(1 + \sqrt3 r)\, e^{-\sqrt3 r}$ |
| Matérn 1/2 | $e^{-r}$ |
| Periodic | $e^{-2 \sin^2(\pi d / p)}$ |
| Linear | $0.1 + 6 (x - \frac12)(x' - \frac12)$ |
""",
        gp.kernels,
        height=340,
    ),
    "conditioning": Lesson(
        "3 · Conditioning",
        "Points pin it down",
        "Of all the functions that the kernel allows, keep only those that pass through the points "
        "seen. That is **conditioning**.\n\nTheir average is the GP's guess, and their spread is "
        "its doubt. The thin lines are a few of them.",
        "Click in the wide part of the band, and drag that point about. Then raise the noise.",
        "The band closes at your point and opens again with distance. With noise, the curve only "
        "has to pass nearby.",
        POSTERIOR,
        gp.conditioning,
    ),
    "hyperparameters": Lesson(
        "4 · Hyperparameters",
        "Let the points choose",
        "Lengthscale and noise are the GP's own dials, its **hyperparameters**. To set them, ask "
        "of each setting: how probable would these very points be?\n\nThat score is the "
        "**marginal likelihood**, mapped on the right.",
        "Press each of the three mistakes. Drag the ring towards the peak, then press **Fit**.",
        "Too short forgets between points. Too long is confidently wrong. Too noisy ignores the "
        "data. The peak avoids all three.",
        r"""
For $m$ values $y$, with $C = K + \sigma_n^2 I$:

$$\log p(y) = -\tfrac12 y^\top C^{-1} y - \tfrac12 \log |C| - \tfrac m2 \log 2\pi$$

The first term rewards fitting the points. The second punishes a GP that could have fitted anything.
The measurements here have a true noise of 0.2.
""",
        gp.hyperparameters,
    ),
    "real-fitness": Lesson(
        "5 · Real fitness",
        "A real model is messier",
        "This is the fitness of the model in the sidebar: how badly it misses its target. Repeat a "
        "simulation and the answer changes, far more in some places than in others. Fitness can "
        "span powers of ten. And one parameter may matter more than the next.",
        "Go through the three topics. In the last, press **Fit**.",
        "Each has a remedy: a noise for each point, a GP of the log, and a lengthscale for each "
        "parameter, short where the function changes fast.",
        r"""
**Noise.** Point $i$ gets the variance $s_i^2 / r$ of the mean of its $r$ repetitions.

**The log.** Fit $\log f$, and draw the band as $e^{\mu \pm 1.96 s}$, which stays above 0.

**Two lengthscales.** Measure distance as $r^2 = (d_1 / \ell_1)^2 + (d_2 / \ell_2)^2$.
""",
        gp.real_fitness,
        needs_problem=True,
    ),
    "cliffs": Lesson(
        "6 · Cliffs",
        "One GP, or one for each regime",
        "A model can change regime, and its fitness then jumps. One GP must be rough everywhere "
        "to cross one jump. A **treed GP** cuts the axis, and fits a GP to each part. It tries "
        "many ways to cut, and averages those that explain the points.",
        "Add points beside the jump. Then remove some on the right, until nine are left there.",
        "The treed band is wide only where the jump may be. A part needs ten points, so with "
        "fewer the cut is misplaced or lost.",
        r"""
A tree $T$ cuts the axis into leaves. Each has its own lengthscale, noise and linear trend:

$$p(T \mid y) \propto p(T) \prod_{\text{leaves } \nu} p(y_\nu)$$

A node at depth $q$ splits with prior chance $0.5\,(1 + q)^{-2}$. A Markov chain grows, prunes and
moves the cuts, and the prediction is the mixture over its trees (Gramacy and Lee 2008).
""",
        gp.cliffs,
    ),
    "playground": Lesson(
        "Playground",
        "Every control",
        "Draw your own points, or measure a test function or a model's fitness, in one dimension "
        "or two. The address of this page always holds what you see, so you can share it.",
        "Choose the cliff, add ten points, and press **Fit** with each kernel.",
        "A smooth kernel must wobble, or call it noise, to cross a jump. A rough one copes.",
        POSTERIOR,
        gp.playground,
        height=335,
    ),
}

course(
    prefix="gp",
    title="Gaussian processes",
    question="How do points become a surface with uncertainty?",
    lessons=LESSONS,
)
