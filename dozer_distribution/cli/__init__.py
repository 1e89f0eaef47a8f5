"""Commands, tables and plots. Heavy libraries are imported inside the commands, so that --help is quick."""
