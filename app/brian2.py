"""PyNN on Brian2: `import reverbnet.brian2 as sim`."""

import sys

from reverbnet.backends import loading

sys.modules[__name__] = loading.load("brian2")
