"""Arguments in, one library call, a message out. Library imports wait until a command runs."""
