"""The experiments of Dai, Jin and Yang, and the error of both methods against the length of the history."""
