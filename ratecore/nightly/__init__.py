"""A whole night: the stages in order, then deadlines, the report and alerts."""
