"""PyNN on NEST: `import reverbnet.nest as sim`."""

import sys

from reverbnet.backends import loading

sys.modules[__name__] = loading.load("nest")
