"""Getting each queued job run once: the worker, its queue engine and its training process."""
