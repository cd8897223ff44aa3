"""Regions: boosted trees learn which parameter values meet a criterion.

After Lamperti, Roventini and Sani (2017), "Agent-Based Model Calibration using Machine Learning
Surrogates". A Sobol sample comes first. Each round then fits the trees, and simulates some of
their predicted positives, or else the points of which they are least sure.

Where we differ from the paper:

- Its rounds have log(budget) points. Ours start there and grow, which saves most of the refits.
- It tunes XGBoost's trees in every round. Ours are scikit-learn's, with fixed settings.
- Its logistic regression chooses its own points. Ours learns from the random sample.
- Its real-valued label for Islands is the shape alone. Ours keeps both conditions. One passage
  calls a shape above 1 positive; we follow its definition of fat tails, a shape of at most 1.
"""
