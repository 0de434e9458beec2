"""Running a model on Brian2, NEST or the compiled kernel. Every simulator quirk lives here."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
