"""A job's script imports this first, and nothing else may. Imports are most of what a small job costs."""

import gc
import os

gc.disable()  # `running` resumes it; collecting during imports makes them a quarter slower
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # or it reads every installed package's entry points
