import pytest

PADDED = "observation_date,DFF\n" + "".join(f"2024-01-{day:02d},{5 + day / 20:.2f}\n" for day in range(1, 29))


def test_every_cut_within_the_last_line_is_refused(read):
    last_line = PADDED.splitlines()[-1]
    for lost in range(1, len(last_line)):
        reason = read.refusal(PADDED.rstrip()[:-lost])
        assert reason.startswith("row 29: the file is cut off"), reason


def test_a_complete_file_may_lack_its_last_line_break(read):
    assert read.rows(PADDED.rstrip(), "value")[-1] == 0.064
    unpadded = "observation_date,DFF\n" + "".join(f"2024-01-{day:02d},5.{day}1\n" for day in range(1, 10))
    assert read.rows(unpadded + "2024-01-10,5.3", "value")[-1] == 0.053


def test_a_final_line_break_vouches_for_a_short_value(read):
    assert read.rows(PADDED + "2024-01-29,5\n", "value")[-1] == 0.05


@pytest.mark.parametrize("stump", ["trea", "treasury", "Total Ret", '"treasury'])
def test_a_stump_of_a_first_field_is_no_footer(read, stump):
    text = "portfolio,date,pnl\nTotal Return,2024-01-02,5\ntreasury,2024-01-02,5\n"
    assert "cut off" in read.refusal(text + stump)


def test_a_date_that_lost_a_digit_is_refused(read):
    rows = "".join(f"2024-01-02,a,B{n},zero,usd.par,1,203{n}-05-15\n" for n in range(7))
    assert "cut off" in read.refusal("as_of,portfolio,id,type,curve,notional,maturity\n" + rows[:-2])
