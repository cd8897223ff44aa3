"""A price that reverts to zero. Like a program in any language, it reads arguments and prints."""

import random
import sys

pull, noise = map(float, sys.argv[1:3])
steps, seed = map(int, sys.argv[3:5])
draws, price = random.Random(seed), 0.0
print("t,price")
for t in range(steps):
    price += -pull * price + noise * draws.gauss()
    print(f"{t},{price!r}")
