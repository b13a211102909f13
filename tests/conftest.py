import signal
import sys

from hypothesis import HealthCheck, settings

sys.setrecursionlimit(20_000)

# A background job ignores Ctrl-C and passes that on to its children, which some tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The same examples in every run, and no test that depends on the machine's speed.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")
