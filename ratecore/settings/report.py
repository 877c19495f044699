"""[report]."""

from pydantic import Field

from ratecore.settings.section import Section


class ReportSettings(Section):
    """The morning report."""

    label: str = Field("", description="Shown at the top of every page, such as the desk's name.")
