"""The default method: paths spliced from the history's one-step moves. See docs/method.md.

Only `training` and the `*_training` modules import torch. Quoting needs `model.SplicedModel` alone.
"""
