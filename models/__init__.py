"""The mathematics: arrays in, arrays out, and no text for users.

Tuning numbers are named at the top of each module, and marked:

- measured, with the result, where a study is on record;
- judgement, where none is. The note then gives what the number trades off, and no more;
- format, where stored weights depend on it, so that it changes only with the model's `FORMAT`.
"""
