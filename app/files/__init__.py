"""Reading the files that users write: networks, stimuli and tables of numbers."""
