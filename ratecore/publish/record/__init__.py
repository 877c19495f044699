"""The record: what was reported each night, who signed it, and what has been restated since."""
