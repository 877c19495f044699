-- Exceptions and missing days that a person set aside, or counted again. The last decision on a day holds.
-- key: date, portfolio, decided_at
CREATE TABLE exception_decisions (
    date DATE,  -- day of the P&L
    portfolio VARCHAR,  -- path such as treasury/ladder
    decided_at TIMESTAMP,  -- UTC
    decided_by VARCHAR,  -- who
    set_aside BOOLEAN,  -- false if it is to count again
    reason VARCHAR  -- why
);
