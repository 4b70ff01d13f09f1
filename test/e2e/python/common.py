"""What the tests of the Python packages share. test_python.py runs them where pip installed it."""

import os
import warnings

import numpy as np
from serving import EngineCase

import gengine
import gpart


def random_edges(seed, vertices=300, count=2500):
    """Skewed, in no order, and with loops, repeats and reversed repeats."""
    return (np.random.default_rng(seed).random((count, 2)) ** 2 * vertices).astype(np.int64)


def contents(bundle):
    return {path.name: path.read_bytes() for path in bundle.iterdir()}


class PackageCase(EngineCase):
    def setUp(self):
        super().setUp()
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.folder)
        warnings.simplefilter("ignore", UserWarning)

    def bundle_of(self, edges, **options):
        gpart.partition(edges, "python.bundle", force=True, **options)
        return self.folder / "python.bundle"

    def open(self, edges, **options):
        graph = gengine.open(self.bundle_of(edges, **options))
        self.addCleanup(graph.close)
        return graph
