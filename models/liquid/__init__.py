"""The liquid state machine of Kamiński and Wójcik: its cell, its network and its images."""
