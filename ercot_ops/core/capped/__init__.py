"""Other people's files are parsed in a child process, whose parent ends it when it passes a cap on memory or time."""
