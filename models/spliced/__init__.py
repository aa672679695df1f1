"""The default method: paths spliced from the history's one-step moves. docs/method.md gives the whole in order.

    volatility/  ->  kernel/  ->  paths  ->  surface/  ->  uncertainty/

Only the modules with `training` in their names import torch. Quoting needs `model.SplicedModel` alone.

In shapes, b counts states in a batch, d the entries of a state, f its features, m maturities and k strikes. Time is
in steps of the history.
"""
