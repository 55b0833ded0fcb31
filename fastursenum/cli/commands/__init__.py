"""One module for each command: `NAME_cmd.py` holds `command` and the `TASK` it is listed under."""
