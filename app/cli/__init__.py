"""The command line. Its modules import the rest of the package inside their commands, so --help stays quick."""
