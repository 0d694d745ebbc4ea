import gc


def pytest_collection_finish():
    """Most of a worker's objects are those of libraries, which no collection need visit."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
