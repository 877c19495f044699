"""[airflow]: when the DAGs run by the clock, and how they split the work."""

from typing import Annotated

from pydantic import AfterValidator, Field

from ratecore.settings.section import Section


def _cron(text: str) -> str:
    from croniter import croniter

    if len(text.split()) != 5 or not croniter.is_valid(text):
        raise ValueError('give the five fields of a cron line, such as "30 22 * * 1-5"')
    return text


_Cron = Annotated[str, AfterValidator(_cron)]


class AirflowSettings(Section):
    """The DAGs. Schedules are cron lines in UTC."""

    sweep_schedule: _Cron = Field(default="5 * * * *", description="When everything runs although no file has come.")
    deadline_schedule: _Cron = Field(
        default="*/15 * * * *", description="When missing prices are looked for, and unsent alerts are tried again."
    )
    fetch_schedule: _Cron = Field(default="30 */2 * * *", description="When the ids under [fetch] are downloaded.")
    portfolio_batches: int = Field(
        default=4,
        ge=1,
        le=128,
        description="The most tasks among which portfolios are shared; about one a worker slot.",
    )
