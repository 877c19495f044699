from types import SimpleNamespace

import pytest


@pytest.mark.parametrize(
    "batches, words, cause",
    [
        ([[1], [2]], [{"cause": None}], "its worker is killed"),
        ([[1], [2]], [{"cause": None}, {"cause": "the disk is full"}], "the disk is full"),
        ([[1]], [None], "its worker is killed"),
        ([[1], [2]], [{"cause": None}] * 2, None),
        ([], [], None),
    ],
)
def test_a_stage_has_failed_unless_every_batch_left_word_of_success(desk, monkeypatch, batches, words, cause):
    from ratecore.airflow import endings

    def xcom_pull(task_ids, **_):
        return batches if task_ids == "plan" else {"plan": [{"cause": None}], "compute": words}[task_ids[0]]

    monkeypatch.setattr(endings, "get_current_context", lambda: {"ti": SimpleNamespace(xcom_pull=xcom_pull)})
    endings.conclude_stage("risk")
    messages = [message for (message,) in desk.rows("SELECT message FROM alerts WHERE subject = 'risk'")]
    assert [cause in message for message in messages] == ([True] if cause else [])
